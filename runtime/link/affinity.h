/* Ties the pager to the core of a thread that faults fast. That alone gains nothing: one of
 * runtime/supervisor/budget/pager_priority.c and runtime/pager/waker.c keeps the thread there. For the pager.
 */
#pragma once

#include <sched.h>

#include "runtime/link/link.h"

struct affinity {
    struct link *link;
    int facts_file;
    uint32_t known_thread;
    long companion; /* a thread of the pager's that goes where it goes, or 0 */
    uint64_t next_ns;
    cpu_set_t home;
};

/* For each new pager. */
void affinity_start(struct affinity *affinity, struct link *link);

bool affinity_has_choice(const struct affinity *affinity);

/* Looks where the thread is only now and then. False if the pager is tied to no core. */
bool affinity_tie(struct affinity *affinity, uint32_t thread);
void affinity_untie(struct affinity *affinity);

/* For a pager that the supervisor may have put in the idle class. The thread has faulted, and the pager had
 * to wait for that: on its own core it would not have run again until the fault was there. */
void affinity_follow(struct affinity *affinity, uint32_t thread);

/* 1 + the pager's core, or 0. The supervisor unties a pager without telling it. */
static inline uint32_t affinity_tie_in_force(const struct link *link)
{
    return link->member->following || !link->run->settings.idles_pagers ? link->tie : 0;
}
