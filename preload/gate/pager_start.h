#pragma once

#include "runtime/pager/launch.h"

/* For the only thread of a process, on a stack that is not paged. Returns once paging works; otherwise it
 * says why, and ends the process. */
void pager_start(enum pager_origin origin, uint64_t ticket);
