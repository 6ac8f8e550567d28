/* Totals worked out from events: for a log that lacks its own, and for a part of a run. */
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

void tally_event(struct counters *counters, const struct event *event);

/* What the event adds to its process's resident pages: 1, 0 or -1. */
int tally_resident_change(const struct event *event);
