#include "runtime/supervisor/state/run.h"

#include "runtime/common/channel.h"
#include "runtime/supervisor/storage/storage.h"

struct run run;

struct totals run_totals(void)
{
    struct totals totals = run.totals;
    for (const struct member *member = run.members; member; member = member->next)
        counters_add(&totals.counters, &member->report.counters);
    totals.peak_resident_pages = run.area->peak_resident_pages;
    totals.peak_paged_pages = run.area->peak_paged_pages;
    totals.capacity_pages = run.area->capacity_pages;
    totals.over_capacity_pages = run.area->over_capacity_pages;
    totals.store_errors = run.area->store_errors;
    totals.has_added_counts = true;
    for (size_t i = 0; i < totals.policy_counters.count; i++)
        totals.policy_counters.items[i].value = run.policy_counts[i];
    totals.wall_ns = run_time_ns();
    struct store_usage peak = storage_peak();
    totals.store_data_bytes = peak.data_bytes;
    totals.store_own_bytes = peak.own_bytes;
    return totals;
}

void member_send(const struct member *member, struct message *message)
{
    channel_send(member->source.descriptor, message, NULL, 0);
}
