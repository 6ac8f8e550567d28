/* A capacity as a function of one clock. Once loaded a schedule never changes, so any number of threads
 * may ask it at once; it knows neither the kernel nor the floor. */
#pragma once

#include "runtime/capacity/steps.h"

struct schedule_value {
    uint64_t capacity_pages; /* SIZE_UNLIMITED before a file's first line; may be 0 */
    uint64_t until;          /* the next reading of the clock worth asking at; UINT64_MAX for never */
};

/* `spec` is a pattern, a CSV to replay, or the path of a file. NULL with a message. */
struct schedule *schedule_load(const char *spec, const struct schedule_options *options, struct error *error);

void schedule_destroy(struct schedule *schedule);

enum schedule_clock schedule_clock(const struct schedule *schedule);

/* `now` is the nanoseconds passed, the faults taken or the requests served since the start. */
struct schedule_value schedule_at(const struct schedule *schedule, uint64_t now);

/* When the capacity first changes; UINT64_MAX if it never does. */
uint64_t schedule_first_change(const struct schedule *schedule);

#define SCHEDULE_UNUSED_WARNING "the run ended within the first step of its schedule"

/* For a run that did not get that far. Silent if there is no change to get to. */
void schedule_warn_unused(const struct schedule *schedule);

/* How a record was read; nothing for other schedules. */
void schedule_print_note(const struct schedule *schedule, bool quiet);

/* Of the sizes that it names. */
uint64_t schedule_least_pages(const struct schedule *schedule);
uint64_t schedule_most_pages(const struct schedule *schedule);

/* The same for two schedules that give the same capacities. */
uint64_t schedule_hash(const struct schedule *schedule);

/* The lines of --help that list the patterns. */
extern const char schedule_help[];
