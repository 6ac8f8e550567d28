/* What a run keeps of the rights of whoever started it. With --user, all of its processes are that user's
 * from before any path of the user's is opened, and two things are carried over: rights_device, and
 * CAP_SYS_NICE, which is in effect only between rights_raise and rights_lower. */
#pragma once

#include "runtime/base/error.h"

/* /dev/userfaultfd where a filter denies even the userfaultfd that needs no permission; otherwise -1, and
 * each pager gets what its own rights allow. The first call opens it. */
int rights_device(void);

/* Call these two just before and just after root's ids are given up. */
void rights_before_leaving_root(void);
int rights_after_leaving_root(struct error *error);

/* The rest do nothing unless root's ids were given up. */
void rights_raise(void);
void rights_lower(void);
void rights_drop_capability(void);
