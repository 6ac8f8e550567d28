/* The pager's half of staying on the faulting thread's core; runtime/supervisor/budget/pager_priority.c has
 * the reasons. For the pager's thread. */
#pragma once

#include <stdint.h>

/* On each new pager thread. */
void chase_start(void);

/* The thread has faulted, and the pager had to wait for that: on its own core it would not have run again
 * until the fault was there. */
void chase_thread(uint32_t thread);
