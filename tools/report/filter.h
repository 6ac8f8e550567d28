/* The part of a run that the user asked about. An event must pass every kind of test that is given, and
 * passes a kind if it matches any of its values. */
#pragma once

#include "tools/report/catalog.h"

enum { FILTER_MAX_VALUES = 64 };

struct filter_values {
    const char *texts[FILTER_MAX_VALUES];
    uint64_t numbers[FILTER_MAX_VALUES]; /* 0 where the text is not a number */
    size_t count;
};

struct filter {
    struct filter_values processes; /* pids, or programs' names */
    struct filter_values threads;
    struct filter_values phases;
    uint64_t from_ns;
    uint64_t to_ns; /* not included; UINT64_MAX for the end */
};

/* Keeps the pointer. */
int filter_add(struct filter_values *values, const char *text, struct error *error);

bool filter_is_set(const struct filter *filter);
bool filter_takes_process(const struct filter *filter, const struct log_process *process);
bool filter_takes_phase(const struct filter *filter, const char *name);

static inline bool filter_takes_thread(const struct filter *filter, uint32_t thread)
{
    for (size_t i = 0; i < filter->threads.count; i++)
        if (filter->threads.numbers[i] == thread)
            return true;
    return !filter->threads.count;
}

/* Refuses a process, phase or time that the log does not have, and names those that it has. */
int filter_check(const struct filter *filter, const struct catalog *catalog, struct error *error);

/* "process sort, from 1.50 s", for the caller to free. */
char *filter_describe(const struct filter *filter);
