/* Starts the pager: a process that shares the program's memory and nothing else. It is nobody's child in the
 * program, takes no signal, and is in a process group of its own. */
#pragma once

#include "runtime/pager/state.h"

enum pager_origin { PAGER_FIRST, PAGER_AFTER_FORK, PAGER_AFTER_RETIRING };

struct launch_failure {
    const char *text; /* NULL for none. Empty if the supervisor has given the reason */
    long error;
};

/* For the only thread of a process, with all signals blocked, on a stack that is not paged. Returns once
 * paging works, or cannot. */
struct launch_failure launch_pager(struct pager *pager, enum pager_origin origin, uint64_t ticket);

/* For the holder of the request lock: submits a request after which the pager ends, and waits until it has
 * let go of the memory. Gives the answer. */
long launch_dismiss_pager(struct pager *pager, uint32_t thread, enum request_kind kind);
