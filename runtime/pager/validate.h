#pragma once

#include "runtime/pager/state.h"

/* Ends the program if an invariant of docs/design.md is broken. It does nothing unless the library is built
 * with MEMTIDE_VALIDATE. For the end of a piece of work. */
void validate_pager(struct pager *pager);
