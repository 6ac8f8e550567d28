/* The pager shares the program's memory, and so keeps it alive. It must end when the last other user has
 * gone, and no user may go on without it. */
#pragma once

#include "runtime/pager/state.h"

/* Has the kernel kill the program if the pager dies. Call it once the userfaultfd is open. 0 or a negative
 * errno. */
int lifetime_start(struct pager *pager);

/* A thread is about to exec. If that succeeds, nobody comes back to say so. */
void lifetime_expect_exec(struct pager *pager);

/* How long the pager may sleep before lifetime_check; UINT64_MAX until the program's pidfd is readable. */
uint64_t lifetime_pause_ns(struct pager *pager);

/* Ends the pager if nothing else uses the memory. */
void lifetime_check(struct pager *pager, bool program_has_ended);

/* Ends the pager, and lets the program live. */
_Noreturn void lifetime_end(struct pager *pager);
