/* Keeps a busy pager on the core of the thread that it serves. */
#pragma once

#include "runtime/supervisor/state/run.h"

/* Whether this run has the right to. */
bool pager_priority_is_allowed(void);

/* On every tick, after the member's report is read. True while the pager is in the idle class, and so needs
 * the next tick. */
bool pager_priority_tend(struct member *member);

/* For a pager that the supervisor is about to wait for. */
void pager_priority_restore(struct member *member);
