#include "runtime/supervisor/upkeep.h"

#include <signal.h>

#include "runtime/supervisor/budget/pager_priority.h"
#include "runtime/supervisor/budget/shares.h"
#include "runtime/supervisor/members/callers.h"
#include "runtime/supervisor/members/unserved_memory.h"
#include "runtime/supervisor/reporting/outside.h"
#include "runtime/supervisor/state/pending_forks.h"
#include "runtime/supervisor/state/recorder.h"
#include "runtime/supervisor/state/reports.h"

#define SLOW_TICK_NS (50 * NS_PER_MS)

uint64_t upkeep_tick(void)
{
    static uint64_t published;
    uint64_t now_published = 0;
    reports_refresh();
    for (const struct member *member = run.members; member; member = member->next)
        now_published += member->published;
    bool busy = now_published != published;
    published = now_published;
    if (busy && inject_fires(run.area, INJECT_SUPERVISOR_CRASH))
        raise(SIGKILL);
    for (struct member *member = run.members; member; member = member->next)
        busy |= pager_priority_tend(member);
    recorder_drain();
    busy |= recorder_tend();
    pending_forks_tend();
    busy |= shares_tend();
    reports_tend_store();
    shares_warn_of_overrun();
    bool watching = unserved_memory_tend();
    watching |= callers_tend();
    uint64_t reading_ns = outside_tend(busy);
    if (busy || extents_any_stale())
        return TICK_NS;
    /* A pager that publishes after this looks at the flag; one that did before is seen here. */
    run.area->dozing = true;
    if (reports_refresh())
        return TICK_NS;
    return min_u64(reading_ns, watching || pending_forks_any() ? SLOW_TICK_NS : UINT64_MAX);
}
