/* Hands a process's paged memory to a new pager: a forked child's, or its own next one. For the pager's
 * thread. */
#pragma once

#include <stdint.h>

/* Both give the ticket with which the new pager joins the run. Nothing may change until it has the memory. */
uint64_t inherit_prepare_fork(void);
uint64_t inherit_prepare_restart(void);

/* On the new pager's thread, after engine_drain: registers the regions, and gives the resident pages to a new
 * policy. 0 or a negative errno. */
int inherit_take_over(void);
