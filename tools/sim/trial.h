/* One line of the simulator's results: a policy, under a plan for the capacity. */
#pragma once

#include <stdbool.h>

#include "memtide/policy.h"
#include "runtime/base/window_option.h"

struct schedule;

struct plan {
    enum { PLAN_OWN, PLAN_CONSTANT, PLAN_SCHEDULE, PLAN_RENT } kind;
    uint64_t capacity_pages;   /* PLAN_CONSTANT */
    struct schedule *schedule; /* PLAN_SCHEDULE */
    const char *spec;          /* PLAN_SCHEDULE, as the user wrote it */
    uint64_t break_even;       /* PLAN_RENT */
};

struct contender {
    const char *name;
    const struct memtide_policy *policy; /* NULL for LFD */
};

/* For a trial that predicts a live run. */
struct live_setup {
    struct window_option window;
    bool one_guess; /* the trace lacks no touch, or the caller finds the range */
};

struct tally {
    uint64_t requests, faults;
    uint64_t rival_faults;
    uint64_t writebacks;                      /* evictions of pages that were written since they came in */
    uint64_t prefetched, first_touches_saved; /* by the policy's own prefetches */
    uint64_t counters[MEMTIDE_POLICY_MAX_COUNTERS];
    double held;    /* the capacity, summed over the requests */
    bool unlimited; /* at some request, so that `held` means nothing */
    bool changed;   /* the schedule got past its first step */
    bool starved;   /* a request came at capacity 0, and the trial stopped */

    /* Of a prediction. */
    uint64_t faults_low, faults_high, soft_faults;
    bool unbounded; /* the log supports no faults_high */
};

struct trial {
    const struct contender *contender;
    const struct plan *plan;
    const struct live_setup *live; /* or NULL to replay the trace as it is */
    /* Where the capacity follows the faults, it differs from policy to policy, so each has an LFD of its own
     * beside it, which is given the same capacities. */
    bool has_rival;
    bool has_prefetches; /* the log holds a policy's prefetches, which stand in for this policy's own */
    struct tally tally;  /* summed over the memories */
};

/* LFD gets floor(h / k) of the capacity. */
struct augment {
    uint64_t h, k;
};

static inline uint64_t augment_pages(struct augment augment, uint64_t capacity_pages)
{
    if (capacity_pages == SIZE_UNLIMITED || augment.h == augment.k)
        return capacity_pages;
    return (uint64_t)((unsigned __int128)capacity_pages * augment.h / augment.k);
}
