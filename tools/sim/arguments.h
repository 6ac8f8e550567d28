/* The command line of `memtide sim`, parsed and checked against itself. */
#pragma once

#include "runtime/capacity/rent.h"
#include "runtime/plugin/policy_options.h"
#include "tools/sim/lists.h"
#include "tools/sim/output.h"
#include "tools/sim/trace/options.h"

enum { MAX_SCHEDULES = 64 };

struct arguments {
    struct trace_options trace;
    struct contenders contenders;
    struct policy_options policy_options;
    struct capacities capacities;
    const char *capacity_texts[MAX_CAPACITIES]; /* to be read again if one holds a percentage */
    size_t capacity_text_count;
    const char *schedules[MAX_SCHEDULES];
    size_t schedule_count;
    struct augment augment;
    struct rent_prices prices;
    struct live_setup live_setup;
    uint64_t seed;
    unsigned jobs;
    enum output_style style;
    bool has_augment, has_prices, has_seed, has_window;
    bool live, curve, per_process, quiet, help;
};

/* Keeps pointers into `argv`, and cuts its lists in place. 0, or the exit status after a message. */
int arguments_parse(int argc, char **argv, struct arguments *arguments);

/* Whether a size is a percentage of the trace's peak; and, once that is known, the capacities anew. */
bool arguments_need_peak(const struct arguments *arguments);
int arguments_take_peak(struct arguments *arguments, uint64_t peak_pages, struct error *error);

void arguments_print_help(void);
