#include "tools/report/tally.h"

const char *const event_kind_names[EVENT_KINDS] = {
    [EVENT_FIRST_TOUCH] = "first_touch",
    [EVENT_REFAULT] = "refault",
    [EVENT_SOFT_FAULT] = "soft_fault",
    [EVENT_PREFETCH] = "prefetch",
    [EVENT_ADOPT] = "adopt",
    [EVENT_EVICT] = "evict",
    [EVENT_OVERDUE] = "overdue",
    [EVENT_DISCARD] = "discard",
    [EVENT_WITHDRAW] = "withdraw",
    [EVENT_WRITEBACK] = "writeback",
    [EVENT_SHARE] = "share",
    [EVENT_CAPACITY] = "capacity",
    [EVENT_MAP] = "map",
    [EVENT_UNMAP] = "unmap",
    [EVENT_RESTORE] = "restore",
    [EVENT_INHERIT_MAP] = "inherit_map",
};

void tally_event(struct counters *counters, const struct event *event)
{
    counters->first_touches += event->kind == EVENT_FIRST_TOUCH;
    counters->refaults += event->kind == EVENT_REFAULT;
    counters->soft_faults += event->kind == EVENT_SOFT_FAULT;
    counters->syscall_faults +=
        (event->kind == EVENT_FIRST_TOUCH || event->kind == EVENT_REFAULT) && event->flags & EVENT_FOR_CALL;
    counters->evictions += event->kind == EVENT_EVICT;
    counters->prefetched += event->kind == EVENT_PREFETCH;
    counters->prefetched_wasted += !!(event->flags & EVENT_WASTED);
    counters->writebacks += event->kind == EVENT_WRITEBACK ? event->value : 0;
    counters->stall_ns += event_stalls(event) ? event->value : 0;
}

int tally_resident_change(const struct event *event)
{
    bool was_resident = event->flags & EVENT_WAS_RESIDENT;
    if (event->kind <= EVENT_ADOPT)
        return !was_resident;
    if (event->kind == EVENT_EVICT || (event->kind == EVENT_DISCARD && was_resident))
        return -1;
    return event->kind == EVENT_RESTORE;
}
