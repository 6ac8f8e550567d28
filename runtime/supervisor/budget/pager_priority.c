/* Most of a fault's cost is in waking a thread on another core, and in the TLB flushes that then cross
 * cores. So the pager pins itself to the faulting thread's core. That alone gains nothing, because the
 * scheduler wakes the thread on some other, idle core; it stays only if the pager is in the idle class.
 *
 * An idle-class thread starves beside any other work. The supervisor therefore makes the change, watches the
 * fault rate, and undoes the change within a tick when the rate drops; and it makes none that it would not be
 * allowed to undo. The program's own threads are never touched. */
#include "runtime/supervisor/budget/pager_priority.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <sys/resource.h>

#include "runtime/supervisor/system/process_handle.h"
#include "runtime/supervisor/system/rights.h"

/* Below this many faults a second, there is little to gain. */
enum { LEAST_RATE = 2500, STEADY_TICKS = 8 };
#define FIRST_BACKOFF_NS (8 * NS_PER_MS)
#define LEAST_SPAN_NS (2 * NS_PER_MS)

static cpu_set_t all_cores;

/* Leaving the idle class takes the same right as lowering one's nice value. */
bool pager_priority_is_allowed(void)
{
    static int allowed = -1;
    if (allowed < 0) {
        rights_raise();
        errno = 0;
        int nice = getpriority(PRIO_PROCESS, 0);
        allowed = !errno && !sched_getaffinity(0, sizeof all_cores, &all_cores) &&
                  CPU_COUNT(&all_cores) > 1 && !setpriority(PRIO_PROCESS, 0, nice - 1) &&
                  !setpriority(PRIO_PROCESS, 0, nice);
        rights_lower();
    }
    return allowed;
}

/* A member can keep its socket after its pager has gone, and the ids may be another's by then. */
static bool is_still_pager(const struct member *member)
{
    return process_handle_is_alive(member->pager_handle);
}

static void set_class(const struct member *member, int class)
{
    sched_setscheduler(member->pager_pid, class, &(struct sched_param){ 0 });
}

static void begin(struct member *member, uint64_t rate)
{
    if (!pager_priority_is_allowed() || !is_still_pager(member) ||
        sched_getscheduler(member->pager_pid) != SCHED_OTHER)
        return;
    set_class(member, SCHED_IDLE);
    member->area->following = member->priority.idle = true;
    member->priority.ticks = 0;
    member->priority.entry_rate = rate;
}

static void end(struct member *member, uint64_t now_ns)
{
    member->area->following = member->priority.idle = false;
    if (is_still_pager(member)) {
        rights_raise();
        set_class(member, SCHED_OTHER);
        rights_lower();
        sched_setaffinity(member->pager_pid, sizeof all_cores, &all_cores);
    }
    backoff_note_end(&member->priority.backoff, now_ns, FIRST_BACKOFF_NS,
                     member->priority.ticks >= STEADY_TICKS);
}

void pager_priority_restore(struct member *member)
{
    if (member->priority.idle)
        end(member, run_time_ns());
}

bool pager_priority_tend(struct member *member)
{
    const struct counters *counters = &member->report.counters;
    uint64_t now_ns = run_time_ns(), span_ns = now_ns - member->priority.checked_ns;
    uint64_t faults = counters_faults(counters) + counters->soft_faults;
    if (span_ns < LEAST_SPAN_NS)
        return member->priority.idle;
    uint64_t rate = (faults - member->priority.faults) * NS_PER_SECOND / span_ns;
    member->priority.faults = faults;
    member->priority.checked_ns = now_ns;
    if (!member->priority.idle) {
        if (rate >= LEAST_RATE && now_ns >= member->priority.backoff.retry_ns)
            begin(member, rate);
    } else if (rate < max_u64(LEAST_RATE, member->priority.entry_rate / 2)) {
        end(member, now_ns);
    } else {
        member->priority.ticks++;
    }
    return member->priority.idle;
}
