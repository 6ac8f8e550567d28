#include "runtime/supervisor/budget/shares.h"

#include <stdlib.h>

#include "runtime/base/size.h"
#include "runtime/common/tasks.h"
#include "runtime/supervisor/budget/divider.h"
#include "runtime/supervisor/state/pending_forks.h"
#include "runtime/supervisor/state/recorder.h"
#include "runtime/supervisor/state/reports.h"

#define DIVISION_NS (7 * NS_PER_MS)

/* A process that faulted this recently is not idle. */
#define ACTIVE_NS (40 * NS_PER_MS)

/* A pager that is asked to shrink is written off if it is stopped for this long; or, since a frozen one looks
 * like one that is waiting for its store, if it does nothing for much longer. */
#define STOPPED_NS (100 * NS_PER_MS)
#define SILENCE_NS (2 * NS_PER_SECOND)

static uint64_t next_consult_ns = UINT64_MAX, divided_ns;

static bool owes_answer(const struct member *member)
{
    return member->area->obeyed_epoch < member->share.owed_epoch;
}

static bool is_silent(const struct member *member, uint64_t now_ns)
{
    return owes_answer(member) &&
           now_ns > member->progress_ns + (member->share.stopped ? STOPPED_NS : SILENCE_NS);
}

static void look_for_stop(struct member *member, uint64_t now_ns)
{
    if (!owes_answer(member) || now_ns < member->progress_ns + STOPPED_NS) {
        member->share.stopped = false;
    } else if (!member->share.stopped) {
        struct task_facts facts;
        member->share.stopped =
            tasks_look((uint32_t)member->pager_pid, (uint32_t)member->pager_pid, &facts) &&
            (facts.state == 'T' || facts.state == 't');
    }
}

static void poke(const struct member *member)
{
    if (!atomic_exchange(&member->area->poked, true))
        member_send(member, &(struct message){ .kind = MESSAGE_POKE });
}

static void assign(struct member *member, uint64_t share_pages, bool urgent)
{
    struct member_area *area = member->area;
    if (share_pages != member->share.pages) {
        area->share_pages = member->share.pages = share_pages;
        area->epoch = ++member->share.epoch;
    }
    /* Any other change can wait for the member's next fault. */
    if (area->obeyed_epoch == member->share.epoch || !(urgent || share_pages < area->charged_pages))
        return;
    if (!owes_answer(member))
        member->progress_ns = run_time_ns();
    poke(member);
    member->share.owed_epoch = member->share.epoch;
}

/* What a stopped process holds beyond its share, and what the store refused, must not starve the rest. */
static void set_gate(void)
{
    uint64_t gate_pages = run.area->settings.per_process ? SIZE_UNLIMITED : run.area->capacity_pages;
    uint64_t now_ns = run_time_ns();
    for (const struct member *member = run.members; member && gate_pages != SIZE_UNLIMITED;
         member = member->next)
        gate_pages += is_silent(member, now_ns) ? excess_u64(member->area->charged_pages, member->share.pages)
                                                : member->report.stranded_pages;
    run.area->gate_pages = gate_pages;
}

static struct claim claim_of(struct member *member, uint64_t now_ns)
{
    enum { GROWTH_PER_FAULT = 3 };
    const struct counters *counters = &member->report.counters;
    uint64_t loads = counters_faults(counters) + counters->prefetched, recent = loads - member->share.faults;
    member->share.faults = loads;
    if (recent)
        member->share.active_until_ns = now_ns + ACTIVE_NS;
    struct claim claim = {
        .resident_pages = excess_u64(member->area->charged_pages, member->report.stranded_pages),
        .growth_pages = member->area->awaited_pages + GROWTH_PER_FAULT * recent,
    };
    if (now_ns < member->share.active_until_ns)
        claim.growth_pages += FLOOR_PAGES;
    /* Else it would get its share back as often as it was taken. */
    if (is_silent(member, now_ns))
        claim = (struct claim){ .resident_pages = min_u64(claim.resident_pages, member->share.pages) };
    return claim;
}

static void divide(bool urgent)
{
    uint64_t capacity_pages = run.area->capacity_pages;
    size_t count = 0;
    struct claim *claims = must_allocate(run.area->members, sizeof *claims);
    divided_ns = run_time_ns();
    for (struct member *member = run.members; member; member = member->next)
        claims[count++] = claim_of(member, divided_ns);
    bool shared = !run.area->settings.per_process && capacity_pages != SIZE_UNLIMITED && count > 1;
    if (shared)
        divider_divide(claims, count,
                       max_u64(FLOOR_PAGES, excess_u64(capacity_pages, pending_forks_charged_pages())));
    set_gate();
    count = 0;
    for (struct member *member = run.members; member; member = member->next)
        assign(member, shared ? claims[count++].share_pages : capacity_pages, urgent);
    free(claims);
}

void shares_divide(void)
{
    divide(false);
}

static void set_capacity(uint64_t capacity_pages)
{
    bool first = !run.area->capacity_pages;
    if (capacity_pages < run.area->capacity_pages)
        run.area->shrinking = true;
    run.area->capacity_pages = capacity_pages;
    run.totals.min_capacity_pages =
        first ? capacity_pages : min_u64(run.totals.min_capacity_pages, capacity_pages);
    run.totals.max_capacity_pages = max_u64(run.totals.max_capacity_pages, capacity_pages);
    recorder_capacity(capacity_pages);
    divide(true);
}

void shares_consult(void)
{
    reports_refresh();
    struct governor_reading reading = { run_time_ns(), run.area->resident_pages, run_totals().counters };
    struct governor_decision decision = governor_decide(run.governor, &reading);
    next_consult_ns = decision.next_time_ns;
    run.area->fault_alarm = decision.next_faults;
    if (decision.capacity_pages != run.area->capacity_pages)
        set_capacity(decision.capacity_pages);
}

uint64_t shares_next_ns(void)
{
    return next_consult_ns;
}

static uint64_t overrun_pages(void)
{
    uint64_t used = run.area->settings.per_process ? 0 : run.area->resident_pages;
    for (const struct member *member = run.members; member; member = member->next)
        used = max_u64(used, member->area->charged_pages);
    return excess_u64(used, run.area->capacity_pages);
}

bool shares_tend(void)
{
    uint64_t now_ns = run_time_ns();
    bool awaited = false, owed = false, silent = false;
    for (struct member *member = run.members; member; member = member->next) {
        look_for_stop(member, now_ns);
        awaited |= member->area->awaited_pages > 0;
        silent |= is_silent(member, now_ns);
        owed |= owes_answer(member) && !is_silent(member, now_ns);
    }
    if (!owed) {
        /* Read first: a shrink that is asked for below is no overrun yet. */
        if (run.area->shrinking || silent)
            atomic_raise(&run.area->over_capacity_pages, overrun_pages());
        run.area->shrinking = false;
    }
    if (awaited || now_ns - divided_ns >= DIVISION_NS)
        divide(false);
    for (const struct member *member = run.members; member; member = member->next)
        owed |= owes_answer(member) && !is_silent(member, now_ns);
    return awaited || owed;
}

void shares_ask_to_load(void)
{
    for (const struct member *member = run.members; member; member = member->next) {
        member->area->must_load = true;
        poke(member);
    }
}

bool shares_fit(void)
{
    return !overrun_pages();
}

void shares_warn_of_overrun(void)
{
    enum { NOTABLE_PAGES = 256 };
    static bool warned;
    /* A failing store has its own message. */
    if (warned || run.area->store_errors || run.area->over_capacity_pages < NOTABLE_PAGES)
        return;
    warned = true;
    warn_user("the run is over its capacity of %s: the rest is locked, under I/O, held by a stopped process, "
              "or the "
              "least that so many processes need",
              size_format_pages(run.area->capacity_pages).text);
}
