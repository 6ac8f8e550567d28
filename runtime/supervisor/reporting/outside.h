/* The memory that is resident outside the capacity, from the kernel's counts in /proc. It is read a few times
 * a second while a process runs, and whenever a process is about to give much of it up. */
#pragma once

#include "runtime/supervisor/state/run.h"

/* Reads one member, or all of them for NULL, and raises the peaks in the run's totals. */
void outside_measure(struct member *only);

/* Reads if it is time. Gives the wait until the next call, or UINT64_MAX once no process runs. */
uint64_t outside_tend(bool pagers_are_busy);
