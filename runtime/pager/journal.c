#include "runtime/pager/journal.h"

#include "runtime/pager/link.h"
#include "runtime/pager/pages.h"
#include "runtime/pager/sampler.h"
#include "runtime/pager/slots.h"

static struct member_report report;
static uint64_t begin_ns, now_ns, sample_countdown;
static uint32_t cause;

/* The fault whose stall is not known yet. */
static struct event *open_fault;
static struct event unlogged;

void journal_start(void)
{
    report = (struct member_report){ 0 };
    open_fault = NULL;
    if (run_link.samples)
        sampler_attach(run_link.samples);
    journal_begin(0);
}

void journal_begin(uint32_t thread)
{
    begin_ns = now_ns = link_time_ns();
    cause = thread;
}

void journal_publish(void)
{
    struct member_area *member = run_link.member;
    uint64_t next = atomic_load_explicit(&member->published, memory_order_relaxed) + 1;
    if (open_fault) {
        /* The supervisor may take the event now; the rest of the stall goes to the totals alone. */
        open_fault->value = excess_u64(link_time_ns(), begin_ns);
        open_fault = NULL;
    }
    report.resident_pages = pages_resident();
    report.stranded_pages = page_table.counts[STANDING_STRANDED];
    report.stored_pages = slots_in_use();
    member->reports[next & 1] = report;
    member->published = next;
    if (run_link.run->dozing && atomic_exchange(&run_link.run->dozing, false))
        link_notify(MESSAGE_WAKE, 0, 0);
}

void journal_progress(void)
{
    journal_publish();
    now_ns = link_time_ns();
}

static void await_drain(void)
{
    journal_publish();
    link_ask(&(struct message){ .kind = MESSAGE_DRAIN }, NULL);
}

static void count(enum event_kind kind, uint64_t value, uint8_t flags)
{
    struct counters *counters = &report.counters;
    counters->first_touches += kind == EVENT_FIRST_TOUCH;
    counters->refaults += kind == EVENT_REFAULT;
    counters->soft_faults += kind == EVENT_SOFT_FAULT;
    counters->evictions += kind == EVENT_EVICT;
    counters->writebacks += kind == EVENT_WRITEBACK ? value : 0;
    counters->prefetched += kind == EVENT_PREFETCH;
    counters->prefetched_wasted += (flags & EVENT_WASTED) != 0;
}

static struct event *add(enum event_kind kind, uint64_t value, uint8_t flags)
{
    uint64_t room = run_link.run->settings.ring_events;
    struct event *event = &unlogged;
    if (room) {
        while (report.events - run_link.member->drained_events == room)
            await_drain();
        event = &run_link.member->ring[report.events++ & (room - 1)];
    }
    count(kind, value, flags);
    *event = (struct event){
        .time_ns = now_ns, .value = value, .thread = cause, .kind = (uint8_t)kind, .flags = flags
    };
    return event;
}

static struct event *add_page(enum event_kind kind, uint32_t page, uint8_t flags)
{
    struct event *event = add(kind, 0, flags);
    event->page = page;
    event->address = page_address(page);
    return event;
}

static void await_sample_room(void)
{
    while (!sampler_has_room())
        await_drain();
}

static uint32_t take_sample(void)
{
    if (!run_link.samples || !cause)
        return 0;
    await_sample_room();
    return sampler_take(cause);
}

/* Gaps are random, with the period as their mean: a fixed one would fall into step with a loop. */
uint32_t journal_sample_fault(void)
{
    static uint64_t state = 1;
    uint32_t period = run_link.run->settings.stack_period;
    if (!period || sample_countdown--)
        return 0;
    state = state * 6364136223846793005U + 1442695040888963407U;
    sample_countdown = (state >> 24) % (2ULL * period - 1);
    return take_sample();
}

void journal_note_modules(void)
{
    if (!run_link.samples)
        return;
    await_sample_room();
    sampler_note_modules();
}

void journal_page(enum event_kind kind, uint32_t page, uint8_t flags)
{
    add_page(kind, page, flags);
}

void journal_value(enum event_kind kind, uint64_t value)
{
    add(kind, value, 0);
}

void journal_range(enum event_kind kind, uint64_t start, uint64_t end, uint8_t flags)
{
    uint32_t sample = kind == EVENT_MAP && !(flags & EVENT_STATIC) ? take_sample() : 0;
    struct event *event = add(kind, end - start, flags);
    event->address = start;
    event->stack = sample;
}

void journal_fault(enum event_kind kind, uint32_t page, uint8_t flags, uint32_t sample)
{
    open_fault = add_page(kind, page, flags);
    open_fault->stack = sample;
}

void journal_end_fault(void)
{
    uint64_t stall_ns = excess_u64(link_time_ns(), begin_ns);
    report.counters.stall_ns += stall_ns;
    if (open_fault)
        open_fault->value = stall_ns;
    open_fault = NULL;
}
