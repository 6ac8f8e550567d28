/* The supervisor: one process for each run, outside it and never paged. It lasts as long as any process of
 * the run does, in a session of its own, so that a SIGKILL for the program's group leaves it to finish the
 * log. If it dies, every pager ends its program.
 *
 * Each folder uses only those below it:
 *   members/    who may join, and what each message does
 *   reporting/  the totals and summary at the end, and the status of a live run
 *   budget/     each member's share of the capacity, and its pager's priority
 *   state/      the run, its members' reports, forks under way, and the log
 *   storage/    the store, its server, and who holds which part of it
 *   plan/       the options, and the files that they name
 *   system/     the event loop, processes and shared memory */
#pragma once

#include "runtime/supervisor/plan/plan.h"

struct supervisor {
    pid_t pid;
    int socket;
};

/* Gives the plan its address and its library. */
int supervisor_prepare(struct plan *plan, struct error *error);

/* Returns once pagers can join. -1 if the run cannot start; the reason has been printed. */
int supervisor_start(const struct plan *plan, struct supervisor *supervisor);
