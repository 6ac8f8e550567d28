/* Hands a process's paged memory to a new pager: a forked child's, or its own next one. */
#pragma once

#include "runtime/pager/state.h"

/* Both give the ticket with which the new pager joins the run. Nothing may change until it has the memory. */
uint64_t inherit_prepare_fork(struct pager *pager);
uint64_t inherit_prepare_restart(struct pager *pager);

/* For the new pager: registers the regions, and gives the resident pages to a new policy. 0 or a negative
 * errno. */
int inherit_take_over(struct pager *pager, bool forked);
