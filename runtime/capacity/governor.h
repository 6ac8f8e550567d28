/* Decides a run's capacity from all of its sources: the option, the control file, a schedule, rental or
 * a stall target. It knows nothing of policies or processes. The supervisor owns it. */
#pragma once

#include <stdbool.h>
#include <stdio.h>

#include "runtime/base/error.h"
#include "runtime/capacity/decision.h"

/* As the user wrote them; NULL where not given. */
struct governor_options {
    const char *capacity;
    const char *control;
    const char *schedule;
    const char *rent;
    const char *target_stall;
    uint64_t seed;
    bool quiet;
};

struct governor;

/* Checks everything, and changes no file. NULL on bad input. */
struct governor *governor_create(const struct governor_options *options, struct error *error);

/* Writes or creates the control file, and begins to watch it. */
int governor_start(struct governor *governor, struct error *error);

/* At the end of the run: warns if its schedule never got to a change. */
void governor_finish(const struct governor *governor);

/* For the summary: a line on where --target-stall settled, if that was given. */
void governor_print_summary(const struct governor *governor, FILE *stream);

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
