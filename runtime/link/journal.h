/* Counts what happens, and puts it in the ring from which the supervisor writes the log. Nothing is seen
 * outside until journal_publish. For the pager. */
#pragma once

#include "runtime/link/link.h"
#include "runtime/link/sampler.h"
#include "runtime/tables/pages.h"

struct journal {
    struct link *link;
    const struct page_table *pages;
    const uint64_t *stored_pages;
    struct sampler *sampler;

    struct member_report report;
    uint64_t begin_ns, now_ns;
    uint32_t cause;           /* the thread that the events are for */
    uint32_t fault_sample;    /* the stack of the fault that is being served */
    struct event *open_fault; /* whose stall is not known yet */
    struct event unlogged;
    uint64_t sample_countdown, sample_random;
};

/* For each new pager, once the first four fields are set. */
void journal_start(struct journal *journal);

/* Sets the time and the thread of the events that follow. */
void journal_begin(struct journal *journal, uint32_t thread);

/* Takes that thread's stack for the next fault's event, if one is due. Call it before any event. */
void journal_sample_fault(struct journal *journal, uint64_t address);

/* Hands the allocator's blocks over and, unless `site` is 0, gives that number to the thread's stack. */
void journal_sample_allocation(struct journal *journal, uint32_t site);

/* `page` may be NO_PAGE. */
void journal_event(struct journal *journal, enum event_kind kind, uint32_t page, uint64_t value,
                   uint8_t flags);
void journal_range(struct journal *journal, enum event_kind kind, uint64_t start, uint64_t end,
                   uint8_t flags);

/* A fault stalls from journal_begin until this. */
void journal_end_fault(struct journal *journal);

/* In the middle of long work: publishes, and moves the time of the events that follow. */
void journal_progress(struct journal *journal);

void journal_note_modules(struct journal *journal);
void journal_publish(struct journal *journal);
