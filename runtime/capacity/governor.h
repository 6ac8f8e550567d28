/* Decides a run's capacity from all of its sources: the option, the control file, a schedule, rental or
 * a stall target. It knows nothing of policies or processes. The supervisor owns it. */
#pragma once

#include "runtime/base/error.h"
#include "runtime/common/counters.h"

/* As the user wrote them; NULL where not given. */
struct governor_options {
    const char *capacity;
    const char *control;
    const char *schedule;
    const char *rent;
    const char *target_stall;
    uint64_t seed;
};

struct governor_reading {
    uint64_t time_ns; /* since the run began */
    uint64_t resident_pages;
    struct counters counters;
};

struct governor_decision {
    uint64_t capacity_pages; /* at least FLOOR_PAGES, or SIZE_UNLIMITED */
    uint64_t next_time_ns;   /* ask again at this time; UINT64_MAX for never */
    uint64_t next_faults;    /* ask again when the run has taken exactly this many; UINT64_MAX for never */
};

struct governor;

/* Checks everything, and changes no file. NULL on bad input. */
struct governor *governor_create(const struct governor_options *options, struct error *error);

/* Writes or creates the control file, and begins to watch it. */
int governor_start(struct governor *governor, struct error *error);

void governor_destroy(struct governor *governor);

/* Readable when the governor should be asked again; -1 if there is nothing to watch. */
int governor_descriptor(const struct governor *governor);

/* May be called at any time, and never blocks. Warnings go to warn_user. */
struct governor_decision governor_decide(struct governor *governor, const struct governor_reading *reading);

/* A capacity from `top` or from the program: as if written to the control file, which it is if there is one.
 */
int governor_set(struct governor *governor, uint64_t capacity_pages, struct error *error);

/* The control file's absolute path, or NULL. */
const char *governor_control_path(const struct governor *governor);
