/* Counts what happens, and puts it in the ring from which the supervisor writes the log. Nothing is seen
 * outside until journal_publish. For the pager's thread. */
#pragma once

#include "runtime/common/event.h"

/* On each new pager thread. */
void journal_start(void);

/* Sets the time and the thread of the events that follow. */
void journal_begin(uint32_t thread);

/* The stack of the thread that the pager is serving, if one is due. Call it before any event. */
uint32_t journal_sample_fault(void);

void journal_page(enum event_kind kind, uint32_t page, uint8_t flags);
void journal_value(enum event_kind kind, uint64_t value);
void journal_range(enum event_kind kind, uint64_t start, uint64_t end, uint8_t flags);

/* A fault stalls from journal_begin to journal_end_fault. */
void journal_fault(enum event_kind kind, uint32_t page, uint8_t flags, uint32_t sample);
void journal_end_fault(void);

/* In the middle of long work: publishes, and moves the time of the events that follow. */
void journal_progress(void);

void journal_note_modules(void);
void journal_publish(void);
