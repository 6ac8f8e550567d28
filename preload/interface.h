/* What the program calls in the library: <memtide/memtide.h>, and the making of mutexes. These functions run
 * as part of the program, and enter the gate by a system call of their own. */
#pragma once

#include "preload/gate/gate.h"

enum { INTERFACE_CALL = 0x6d7464 };

void interface_start(void);

/* See REQUEST_ALLOCATION. */
void interface_sample_allocation(uint32_t site);

/* Inside the gate. */
long interface_serve(const struct system_call *call);
