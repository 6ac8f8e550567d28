/* What a first pass learns about a log: everything but its events. */
#pragma once

#include "tools/report/names.h"
#include "tools/report/source.h"
#include "tools/report/stacks.h"

/* The index of the run itself among the processes, and of the time before any mark among the phases. */
enum { NO_PROCESS = 0, NO_PHASE = 0 };

enum { CATALOG_MAX_MARKS = 100 };

struct catalog {
    struct source source;
    struct source_pass pass;
    struct log_reader *reader; /* at its end; it holds `run` */
    const struct log_run *run;
    bool complete;
    struct error note;      /* why it is not */
    struct totals recorded; /* if it is */
    uint64_t end_ns;
    uint64_t requests, refaults;
    uint64_t new_pages; /* requests for a page that the process did not have before */

    struct keys process_numbers; /* its count is that of `processes` */
    struct log_process *processes;
    size_t process_room;
    struct names programs, phases;
    struct log_mark marks[CATALOG_MAX_MARKS]; /* the first phase marks */
    size_t mark_count;
    struct stacks *stacks;
    bool has_allocations;
};

/* NULL with a message. A cut or damaged log is no failure. */
struct catalog *catalog_open(const char *path, struct error *error);
void catalog_close(struct catalog *catalog);

/* The index in `processes` of a number in the log. One that was never introduced gets a nameless entry. */
uint32_t catalog_process(struct catalog *catalog, uint32_t number);
