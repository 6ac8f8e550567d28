/* Faults, resident size and capacity over equal slices of a selection's time. */
#pragma once

#include "tools/report/selection.h"
#include "tools/report/walk.h"

enum { TIMELINE_SLICES = 240 };

struct timeline {
    uint64_t from_ns, to_ns;
    size_t reached;                          /* the slices before this one have their sizes */
    uint64_t resident_pages, capacity_pages; /* now */
    struct slice {
        uint64_t first_touches, refaults, soft_faults;
        uint64_t resident_pages, capacity_pages; /* the most at any moment of the slice */
    } slices[TIMELINE_SLICES];
};

/* The slice that holds the time, or else the nearest. */
size_t timeline_slice(uint64_t from_ns, uint64_t to_ns, uint64_t time_ns);

void timeline_begin(struct timeline *timeline, const struct selection *selection);

/* For every record of the walk, selected or not. */
void timeline_follow(struct timeline *timeline, const struct walk *walk, const struct log_record *record);

json_t *timeline_finish(struct timeline *timeline);
