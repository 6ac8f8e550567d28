/* A later pass over a log, which knows for each record its process and phase, whether the filter takes it,
 * and how much is resident.
 *
 * A phase lasts until its process marks the next. Until it marks its own, a process follows the same marks
 * as its parent did when it began. */
#pragma once

#include "tools/report/filter.h"

struct walk_process {
    uint64_t resident_pages;
    uint32_t leader;    /* the process whose marks it follows */
    uint32_t phase;     /* of a leader */
    uint32_t followers; /* of a leader: those that are live and chosen */
    bool chosen;        /* by the filter on processes */
    bool live;
};

struct walk {
    /* After each walk_next. Processes and phases are indexes of the catalog. */
    uint32_t process;
    uint32_t phase;
    bool selected;           /* an event that the filter takes */
    uint64_t time_ns;        /* the latest so far, since processes are merged only roughly by time */
    uint64_t resident_pages; /* of the chosen processes */
    uint64_t capacity_pages;
    size_t watched; /* live, chosen processes in a chosen phase */
    struct walk_process *processes;

    struct catalog *catalog;
    const struct filter *filter;
    struct source_pass pass;
    struct log_reader *reader;
    size_t process_count, phase_count;
    bool *chosen_phases;
    bool changed;
};

int walk_begin(struct walk *walk, struct catalog *catalog, const struct filter *filter, struct error *error);

/* The next event, process, process end, phase or note; NULL at the end. */
const struct log_record *walk_next(struct walk *walk);

/* Whether the selection's clock runs now, the filter on time apart. */
static inline bool walk_is_watching(const struct walk *walk)
{
    return walk->watched || !(walk->filter->processes.count || walk->filter->phases.count);
}

/* Fails if the file is no longer the one that the catalog describes. */
int walk_end(struct walk *walk, struct error *error);
