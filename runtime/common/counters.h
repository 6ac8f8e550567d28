/* Counts that only grow, for one process or summed over a run. */
#pragma once

#include <stdint.h>

struct counters {
    uint64_t first_touches;
    uint64_t refaults;
    uint64_t soft_faults;
    uint64_t evictions;
    uint64_t writebacks;
    uint64_t prefetched;
    uint64_t prefetched_wasted;
    uint64_t syscall_faults; /* those of the faults that were taken for a system call */
    uint64_t stall_ns;       /* time that the pager spent on faults: a lower bound on what threads waited */
};

static inline uint64_t counters_faults(const struct counters *counters)
{
    return counters->first_touches + counters->refaults;
}

static inline void counters_add(struct counters *sum, const struct counters *part)
{
    sum->first_touches += part->first_touches;
    sum->refaults += part->refaults;
    sum->soft_faults += part->soft_faults;
    sum->evictions += part->evictions;
    sum->writebacks += part->writebacks;
    sum->prefetched += part->prefetched;
    sum->prefetched_wasted += part->prefetched_wasted;
    sum->syscall_faults += part->syscall_faults;
    sum->stall_ns += part->stall_ns;
}
