#include "tools/report/timeline.h"

#include "runtime/log/fields.h"

size_t timeline_slice(uint64_t from_ns, uint64_t to_ns, uint64_t time_ns)
{
    if (time_ns >= to_ns)
        return TIMELINE_SLICES - 1;
    double slice = ratio_of(excess_u64(time_ns, from_ns), to_ns - from_ns) * TIMELINE_SLICES;
    return min_u64((size_t)slice, TIMELINE_SLICES - 1);
}

void timeline_begin(struct timeline *timeline, const struct selection *selection)
{
    /* A capacity of 0 stands for one that is not known yet, and loses to the first that is. */
    *timeline = (struct timeline){ .from_ns = selection->from_ns, .to_ns = selection->to_ns };
}

static void reach(struct timeline *timeline, size_t slice)
{
    for (; timeline->reached <= slice; timeline->reached++) {
        timeline->slices[timeline->reached].resident_pages = timeline->resident_pages;
        timeline->slices[timeline->reached].capacity_pages = timeline->capacity_pages;
    }
}

void timeline_follow(struct timeline *timeline, const struct walk *walk, const struct log_record *record)
{
    const struct event *event = record->kind == LOG_EVENT ? &record->event : NULL;
    bool within = walk->time_ns >= timeline->from_ns && walk->time_ns <= timeline->to_ns;
    size_t now = timeline_slice(timeline->from_ns, timeline->to_ns, walk->time_ns);
    if (walk->time_ns >= timeline->from_ns)
        reach(timeline, now);
    timeline->resident_pages = walk->resident_pages;
    if (event && event->kind == EVENT_CAPACITY)
        timeline->capacity_pages = event->value;
    struct slice *slice = &timeline->slices[now];
    if (within) {
        slice->resident_pages = max_u64(slice->resident_pages, timeline->resident_pages);
        slice->capacity_pages = max_u64(slice->capacity_pages, timeline->capacity_pages);
    }
    if (!event || !walk->selected)
        return;
    if (event->time_ns != walk->time_ns)
        slice = &timeline->slices[timeline_slice(timeline->from_ns, timeline->to_ns, event->time_ns)];
    slice->first_touches += event->kind == EVENT_FIRST_TOUCH;
    slice->refaults += event->kind == EVENT_REFAULT;
    slice->soft_faults += event->kind == EVENT_SOFT_FAULT;
}

json_t *timeline_finish(struct timeline *timeline)
{
    json_t *first_touches = json_array(), *refaults = json_array(), *soft_faults = json_array();
    json_t *resident = json_array(), *capacity = json_array();
    reach(timeline, TIMELINE_SLICES - 1);
    for (size_t i = TIMELINE_SLICES; i-- > 1;)
        if (!timeline->slices[i - 1].capacity_pages)
            timeline->slices[i - 1].capacity_pages = timeline->slices[i].capacity_pages;
    for (const struct slice *slice = timeline->slices; slice < timeline->slices + TIMELINE_SLICES; slice++) {
        json_array_append_new(first_touches, field_count(slice->first_touches));
        json_array_append_new(refaults, field_count(slice->refaults));
        json_array_append_new(soft_faults, field_count(slice->soft_faults));
        json_array_append_new(resident, field_pages(slice->resident_pages));
        json_array_append_new(capacity,
                              slice->capacity_pages ? field_pages(slice->capacity_pages) : json_null());
    }
    return json_pack("{s:o, s:o, s:o, s:o, s:o, s:o, s:o}", "from_seconds", field_seconds(timeline->from_ns),
                     "to_seconds", field_seconds(timeline->to_ns), "first_touches", first_touches, "refaults",
                     refaults, "soft_faults", soft_faults, "resident_bytes", resident, "capacity_bytes",
                     capacity);
}
