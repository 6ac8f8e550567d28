/* What a run keeps of the rights of whoever started it. With --user, all of its processes are that user's
 * from before any path of the user's is opened, and two things are carried over: /dev/userfaultfd, and
 * CAP_SYS_NICE, which is in effect only between rights_raise and rights_lower. */
#pragma once

#include "runtime/base/error.h"

/* /dev/userfaultfd, or -1. The first call opens it. */
int rights_device(void);

/* Call these two just before and just after root's ids are given up. */
void rights_before_leaving_root(void);
int rights_after_leaving_root(struct error *error);

/* The rest do nothing unless root's ids were given up. */
void rights_raise(void);
void rights_lower(void);
void rights_drop_capability(void);
