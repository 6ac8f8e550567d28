/* What the rules that choose a capacity have in common. They see counts and nothing of the policy, so they
 * learn what is in use as a landlord would: take some room away, and see whether anyone comes back for it. */
#pragma once

#include "runtime/capacity/decision.h"
#include "runtime/common/units.h"

/* Room and time for a program to start in. */
#define DEMAND_FIRST_PAGES 256.0
#define DEMAND_FIRST_ROUND_NS (25 * NS_PER_MS)

/* What happened between two readings. */
struct demand {
    double passed_ns;
    double first_touches, refaults, soft_faults;
    double avoidable_stall_ns; /* not that of first touches, which no capacity removes */
    double resident_pages;
};

/* Also moves `last` on. */
struct demand demand_since(struct governor_reading *last, const struct governor_reading *now);

/* The capacity with room for so many more faulted pages, as far as it does not have that already. */
double demand_admit(const struct demand *demand, double capacity_pages, double faults);

/* The capacity without the room that a program which freed memory no longer uses. */
double demand_trim(const struct demand *demand, double capacity_pages);

/* Holds the capacity between the floor and the ceiling, and asks to be called after a few more faults. */
struct governor_decision demand_decision(double *capacity_pages, uint64_t ceiling_pages,
                                         const struct governor_reading *now, uint64_t next_time_ns);
