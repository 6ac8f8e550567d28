/* Where UFFDIO_MOVE can be trusted. Uses no libc, so the pager may call it. */
#pragma once

#include <stdbool.h>

/* True if the kernel says that it has no UFFDIO_MOVE. */
bool move_safety_is_missing(void);

/* Whether a kernel of this release, as uname gives it, has the fixes that moving needs. */
bool move_safety_trusts_release(const char *release);

/* Whether a file system's driver is loaded that holds the pages of a direct read without pinning them. */
int move_safety_open_drivers(void);
bool move_safety_lists_unpinning_driver(int drivers);

/* Whether one is loaded that does not dirty them either, so that the copy path is no remedy. */
bool move_safety_has_unmarking_driver(void);

/* Why a kernel that can move pages should not, as a clause; or NULL. */
const char *move_safety_obstacle(void);
