/* What each kind of event is called, and what it adds to the totals. */
#pragma once

#include <stdbool.h>

#include "runtime/common/event.h"
#include "runtime/common/units.h"
#include "runtime/log/totals.h"

static inline bool event_is_fault(const struct event *event)
{
    return event->kind == EVENT_FIRST_TOUCH || event->kind == EVENT_REFAULT;
}

static inline bool event_stalls(const struct event *event)
{
    return event_is_fault(event) || event->kind == EVENT_SOFT_FAULT;
}

static inline const char *event_access_name(const struct event *event)
{
    return event->flags & EVENT_WRITE ? "write" : "read";
}

/* As exports spell them. */
extern const char *const event_kind_names[EVENT_KINDS];

void tally_event(struct counters *counters, const struct event *event);

/* What the event adds to its process's resident pages: 1, 0 or -1. */
int tally_resident_change(const struct event *event);
