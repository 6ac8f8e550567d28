#include "runtime/capacity/demand.h"

#include <math.h>

#include "runtime/common/units.h"

/* The default window maps three quarters of the capacity, so a resident set needs this much to run freely. */
#define USEFUL_ROOM 1.5

/* Until the rule is asked, faults evict; asking costs about as much as a fault. */
static double batch_faults(double capacity_pages)
{
    return fmax(8, capacity_pages / 256);
}

struct demand demand_since(struct governor_reading *last, const struct governor_reading *now)
{
    const struct counters *before = &last->counters, *after = &now->counters;
    struct demand demand = {
        .passed_ns = (double)excess_u64(now->time_ns, last->time_ns),
        .first_touches = (double)excess_u64(after->first_touches, before->first_touches),
        .refaults =
            (double)excess_u64(after->refaults + after->prefetched, before->refaults + before->prefetched),
        .soft_faults = (double)excess_u64(after->soft_faults, before->soft_faults),
        .resident_pages = (double)now->resident_pages,
    };
    double avoidable = (double)excess_u64(after->refaults, before->refaults) + demand.soft_faults;
    if (avoidable > 0)
        demand.avoidable_stall_ns = (double)excess_u64(after->stall_ns, before->stall_ns) * avoidable /
                                    (avoidable + demand.first_touches);
    *last = *now;
    return demand;
}

double demand_admit(const struct demand *demand, double capacity_pages, double faults)
{
    double enough_pages = demand->resident_pages + faults + batch_faults(capacity_pages);
    return fmax(capacity_pages, fmin(capacity_pages + faults, enough_pages));
}

double demand_trim(const struct demand *demand, double capacity_pages)
{
    return fmin(capacity_pages, USEFUL_ROOM * demand->resident_pages + (double)FLOOR_PAGES);
}

struct governor_decision demand_decision(double *capacity_pages, uint64_t ceiling_pages,
                                         const struct governor_reading *now, uint64_t next_time_ns)
{
    const double largest_pages = 0x1p40;
    *capacity_pages =
        fmax(fmin(*capacity_pages, fmin((double)ceiling_pages, largest_pages)), (double)FLOOR_PAGES);
    struct governor_decision decision = { (uint64_t)*capacity_pages, next_time_ns, UINT64_MAX };
    if (decision.capacity_pages < ceiling_pages)
        decision.next_faults = counters_faults(&now->counters) + (uint64_t)batch_faults(*capacity_pages);
    return decision;
}
