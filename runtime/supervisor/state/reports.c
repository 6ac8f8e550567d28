#include "runtime/supervisor/state/reports.h"

#include "runtime/supervisor/state/run.h"
#include "runtime/supervisor/storage/storage.h"

static bool refresh(struct member *member)
{
    /* A pager publishes about once a fault, so one that overtakes this many copies is left for later. */
    enum { MOST_TRIES = 64 };
    const struct member_area *area = member->area;
    if (area->published == member->published)
        return false;
    for (int tries = 0; tries < MOST_TRIES; tries++) {
        uint64_t published = area->published;
        struct member_report report = area->reports[published & 1];
        atomic_thread_fence(memory_order_acquire);
        if (area->published != published)
            continue;
        report.events = member->drained_events + min_u64(excess_u64(report.events, member->drained_events),
                                                         run.area->settings.ring_events);
        member->report = report;
        member->published = published;
        break;
    }
    member->progress_ns = run_time_ns();
    return true;
}

bool reports_refresh(void)
{
    bool any = false;
    for (struct member *member = run.members; member; member = member->next)
        any |= refresh(member);
    return any;
}

void reports_tend_store(void)
{
    uint64_t stored_pages = 0;
    for (const struct member *member = run.members; member; member = member->next)
        stored_pages += member->report.stored_pages;
    storage_tend(stored_pages);
}
