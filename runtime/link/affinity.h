/* The pager's half of staying on the faulting thread's core; runtime/supervisor/budget/pager_priority.c has
 * the reasons. For the pager. */
#pragma once

#include <sched.h>

#include "runtime/link/link.h"

struct affinity {
    int facts_file;
    uint32_t known_thread;
    uint32_t core; /* that the pager last tied itself to */
    uint64_t next_ns;
    cpu_set_t home;
};

/* For each new pager. */
void affinity_start(struct affinity *affinity);

/* The thread has faulted, and the pager had to wait for that: on its own core it would not have run again
 * until the fault was there. */
void affinity_follow(struct affinity *affinity, const struct link *link, uint32_t thread);
