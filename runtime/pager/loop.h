#pragma once

#include "runtime/pager/state.h"

/* The end of every piece of work but a fault, which does the same before it wakes its thread. */
void loop_commit(struct pager *pager);

/* Serves faults and requests until the memory has no other user. */
_Noreturn void loop_run(struct pager *pager);
