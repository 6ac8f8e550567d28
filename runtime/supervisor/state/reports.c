#include "runtime/supervisor/state/reports.h"

#include "runtime/supervisor/state/run.h"
#include "runtime/supervisor/storage/storage.h"

static bool refresh(struct member *member)
{
    const struct member_area *area = member->area;
    if (area->published == member->published)
        return false;
    do {
        member->published = area->published;
        member->report = area->reports[member->published & 1];
        atomic_thread_fence(memory_order_acquire);
    } while (area->published != member->published);
    /* A program with a wild pointer can write here too. */
    member->report.events =
        min_u64(member->report.events, area->drained_events + run.area->settings.ring_events);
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
