/* Where UFFDIO_MOVE can be trusted. Uses no libc, so the pager may call it. */
#pragma once

#include <stdbool.h>

/* True if the kernel says that it has no UFFDIO_MOVE. */
bool move_safety_is_missing(void);

/* Whether a kernel of this release, as uname gives it, has the fixes that moving needs. */
bool move_safety_trusts_release(const char *release);

/* Drivers of file systems that the pager cannot follow in one way or both. */
enum unsafe_driver {
    DRIVER_DOES_NOT_PIN = 1,   /* the pages of a direct read, so a move does not notice it */
    DRIVER_DOES_NOT_DIRTY = 2, /* them either, so the copy path is no remedy */
};

/* The kernel's list, and the kinds that it has now: all of them if it cannot be read. */
int move_safety_open_drivers(void);
unsigned move_safety_read_drivers(int list);

/* Why a kernel that can move pages should not, as a clause; or NULL. */
const char *move_safety_obstacle(unsigned drivers);
