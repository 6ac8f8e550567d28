#include "runtime/link/journal.h"

void journal_start(struct journal *journal)
{
    journal->report = (struct member_report){ 0 };
    journal->open_fault = NULL;
    journal->sample_random = max_u64(journal->sample_random, 1);
    journal_begin(journal, 0);
}

void journal_begin(struct journal *journal, uint32_t thread)
{
    journal->begin_ns = journal->now_ns = link_time_ns(journal->link);
    journal->cause = thread;
}

void journal_publish(struct journal *journal)
{
    struct link *link = journal->link;
    uint64_t next = atomic_load_explicit(&link->member->published, memory_order_relaxed) + 1;
    if (journal->open_fault) {
        /* The supervisor may take the event now; the rest of the stall goes to the totals alone. */
        journal->open_fault->value = excess_u64(link_time_ns(link), journal->begin_ns);
        journal->open_fault = NULL;
    }
    journal->report.resident_pages = pages_resident(journal->pages);
    journal->report.stranded_pages = journal->pages->counts[STANDING_STRANDED];
    journal->report.stored_pages = *journal->stored_pages;
    link->member->reports[next & 1] = journal->report;
    link->member->published = next;
    if (link->run->dozing && atomic_exchange(&link->run->dozing, false))
        link_notify(link, MESSAGE_WAKE, 0, 0);
}

void journal_progress(struct journal *journal)
{
    journal_publish(journal);
    journal->now_ns = link_time_ns(journal->link);
}

static void await_drain(struct journal *journal)
{
    journal_publish(journal);
    link_ask(journal->link, &(struct message){ .kind = MESSAGE_DRAIN }, NULL);
}

static void count(struct counters *counters, enum event_kind kind, uint64_t value, uint8_t flags)
{
    counters->first_touches += kind == EVENT_FIRST_TOUCH;
    counters->refaults += kind == EVENT_REFAULT;
    counters->soft_faults += kind == EVENT_SOFT_FAULT;
    counters->syscall_faults +=
        (kind == EVENT_FIRST_TOUCH || kind == EVENT_REFAULT) && flags & EVENT_FOR_CALL;
    counters->evictions += kind == EVENT_EVICT;
    counters->writebacks += kind == EVENT_WRITEBACK ? value : 0;
    counters->prefetched += kind == EVENT_PREFETCH;
    counters->prefetched_wasted += (flags & EVENT_WASTED) != 0;
}

static struct event *add(struct journal *journal, enum event_kind kind, uint64_t value, uint8_t flags)
{
    struct member_area *member = journal->link->member;
    uint64_t room = journal->link->run->settings.ring_events;
    struct event *event = &journal->unlogged;
    if (room) {
        while (journal->report.events - member->drained_events == room)
            await_drain(journal);
        event = &member->ring[journal->report.events++ & (room - 1)];
    }
    count(&journal->report.counters, kind, value, flags);
    *event = (struct event){ .time_ns = journal->now_ns,
                             .value = value,
                             .thread = journal->cause,
                             .kind = (uint8_t)kind,
                             .flags = flags };
    return event;
}

static void await_sample_room(struct journal *journal)
{
    while (!sampler_has_room(journal->sampler))
        await_drain(journal);
}

static uint32_t take_sample(struct journal *journal, struct sample_purpose purpose)
{
    if (!journal->link->samples || !journal->cause)
        return 0;
    await_sample_room(journal);
    return sampler_take(journal->sampler, journal->cause, purpose);
}

/* Gaps are random, with the period as their mean: a fixed one would fall into step with a loop. */
void journal_sample_fault(struct journal *journal, uint64_t address)
{
    uint32_t period = journal->link->run->settings.stack_period;
    journal->fault_sample = 0;
    if (!period || journal->sample_countdown--)
        return;
    journal->sample_random = journal->sample_random * 6364136223846793005U + 1442695040888963407U;
    journal->sample_countdown = (journal->sample_random >> 24) % (2ULL * period - 1);
    journal->fault_sample = take_sample(journal, (struct sample_purpose){ .fault_address = address });
}

void journal_sample_allocation(struct journal *journal, uint32_t site)
{
    await_sample_room(journal);
    uint32_t sample = site ? take_sample(journal, (struct sample_purpose){ .site = site }) : 0;
    sample = sample ? sample : sampler_take_blocks(journal->sampler);
    if (sample)
        add(journal, EVENT_ONLY_SAMPLE, 0, 0)->stack = sample;
}

void journal_note_modules(struct journal *journal)
{
    if (!journal->link->samples)
        return;
    await_sample_room(journal);
    sampler_note_modules(journal->sampler);
}

void journal_event(struct journal *journal, enum event_kind kind, uint32_t page, uint64_t value,
                   uint8_t flags)
{
    struct event *event = add(journal, kind, value, flags);
    if (page != NO_PAGE) {
        event->page = page;
        event->address = page_address(journal->pages, page);
        if (journal->link->samples)
            program_reader_forget(&journal->sampler->reader, event->address);
    }
    if (kind == EVENT_FIRST_TOUCH || kind == EVENT_REFAULT || kind == EVENT_SOFT_FAULT) {
        event->stack = journal->fault_sample;
        journal->open_fault = event;
    }
}

void journal_range(struct journal *journal, enum event_kind kind, uint64_t start, uint64_t end, uint8_t flags)
{
    uint32_t sample =
        kind == EVENT_MAP && !(flags & EVENT_STATIC) ? take_sample(journal, (struct sample_purpose){ 0 }) : 0;
    if (journal->link->samples)
        program_reader_forget_all(&journal->sampler->reader);
    struct event *event = add(journal, kind, end - start, flags);
    event->address = start;
    event->stack = sample;
}

void journal_end_fault(struct journal *journal)
{
    uint64_t stall_ns = excess_u64(link_time_ns(journal->link), journal->begin_ns);
    journal->report.counters.stall_ns += stall_ns;
    if (journal->open_fault)
        journal->open_fault->value = stall_ns;
    journal->open_fault = NULL;
}
