/* process_vm_readv cannot wait for a pager whose userfaultfd is for user mode only. So the caller's gate
 * writes what it wants to a page of this process, which takes the same right as the call itself, and wakes
 * the pager with a signal. The pager loads those pages, and clears the word. */
#pragma once

#include "runtime/pager/state.h"

#define ERRAND_MARK ((uint64_t)0x646e61727265746d)
enum { ERRAND_SIGNAL = SIGURG, ERRAND_MOST_PAGES = 64 };

/* At ERRANDS_START. */
struct errand_page {
    _Atomic uint64_t wanted; /* the first page's address, plus the number of pages; or 0 */
    uint64_t mark;
    long program, pager;
};

/* Sets pager->errand_signals. 0 or a negative errno. */
int errands_start(struct pager *pager);

/* After that descriptor has become readable. */
void errands_take_signal(const struct pager *pager);

bool errands_wait(const struct pager *pager);
void errands_run(struct pager *pager);
