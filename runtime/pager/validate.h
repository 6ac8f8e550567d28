#pragma once

/* Ends the program if an invariant of docs/design.md is broken. It does nothing unless the library is built
 * with MEMTIDE_VALIDATE. For the pager's thread, between two pieces of work. */
void validate_pager(void);
