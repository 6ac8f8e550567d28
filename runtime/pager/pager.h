/* The pager's thread. libc does not know of it: it has its own descriptors and working folder, takes no
 * signal, and does not keep a process alive that libc thinks finished. */
#pragma once

#include <stdint.h>

enum pager_origin { PAGER_FIRST, PAGER_AFTER_FORK, PAGER_AFTER_RETIRING };

/* For the only thread of a process, which holds the request lock and is not on a paged stack. Returns once
 * paging works; otherwise it says why on standard error, and ends the process. */
void pager_start(enum pager_origin origin, uint64_t ticket);

/* For a thread of the program. The cause may be NULL. */
_Noreturn void pager_give_up(const char *failure, const char *cause);

/* After REQUEST_RETIRE: returns once the kernel no longer counts the thread. */
void pager_await_end(void);
