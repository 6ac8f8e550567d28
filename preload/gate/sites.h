/* The places in the program that make system calls: each gets a stub, and a busy one a jump to it. */
#pragma once

#include "preload/gate/gate.h"

/* Code that came from a file and is not writable, and so may be rewritten. For the start of the process. */
void sites_allow(uint64_t start, uint64_t end);

/* Sends a thread, whose call needs nothing from memtide, to its site's stub. False if there is none left. */
bool sites_pass(ucontext_t *context);

/* Moves an interrupted thread from a jump or a stub to the place in the program that it stands for. */
void sites_leave(ucontext_t *context);

/* The program is about to change the mappings of a range: undoes the jumps that depend on them. For the
 * holder of the request lock. */
void sites_vacate(uint64_t start, uint64_t bytes);
