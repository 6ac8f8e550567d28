/* Inside a schedule: patterns, files and replays all become one table of steps. */
#pragma once

#include "runtime/base/error.h"
#include "runtime/common/units.h"
#include "runtime/tabular/note.h"

enum { SCHEDULE_MAX_STEPS = 10000000, SPEC_MAX_FIELDS = 32 };

enum schedule_clock { SCHEDULE_TIME, SCHEDULE_FAULTS, SCHEDULE_REQUESTS };

struct schedule_options {
    uint64_t seed;
    bool simulated;       /* allows requests as the clock, and refuses a bare number as a size */
    bool allows_requests; /* the first of those alone */
};

struct schedule_step {
    uint64_t when;
    uint64_t pages;
};

/* steps[i].when < steps[i + 1].when, and all are below `period` if that is not 0. */
struct schedule {
    enum schedule_clock clock;
    uint64_t period;
    struct schedule_step *steps;
    size_t count, room;
    char *record_path; /* NULL unless it replays a record */
    struct note note;
};

struct moment {
    enum schedule_clock clock;
    uint64_t when;
};

/* What follows the colon of a spec, parted at its commas. */
struct spec_fields {
    char *field[SPEC_MAX_FIELDS];
    size_t count;
};

/* `when` may not decrease; of two steps at one moment the later stands. */
void steps_add(struct schedule *schedule, uint64_t when, uint64_t pages);

/* The size `share` of the way from `from` to `to`, for a share from 0 to 1. */
uint64_t steps_between(uint64_t from_pages, uint64_t to_pages, double share);

int steps_parse_moment(const char *text, const struct schedule_options *options, struct moment *moment,
                       struct error *error);
int steps_parse_size(const char *text, const struct schedule_options *options, uint64_t *pages,
                     struct error *error);

/* Removes the field `NAME=VALUE` and gives VALUE, or "" for a bare `NAME`; NULL if there is neither. */
const char *steps_take_option(struct spec_fields *fields, const char *name);
