/* The command line of `memtide sim`, parsed and checked against itself. */
#pragma once

#include "runtime/capacity/rent.h"
#include "tools/sim/output.h"
#include "tools/sim/trace/options.h"
#include "tools/sim/trial.h"

enum { MAX_CONTENDERS = 64, MAX_CAPACITIES = 4096, MAX_SCHEDULES = 64 };

struct arguments {
    struct trace_options trace;
    struct contender contenders[MAX_CONTENDERS];
    size_t contender_count;
    uint64_t capacities_pages[MAX_CAPACITIES];
    size_t capacity_count;
    const char *schedules[MAX_SCHEDULES];
    size_t schedule_count;
    struct augment augment;
    struct rent_prices prices;
    uint64_t seed;
    unsigned jobs;
    enum output_style style;
    bool has_augment, has_prices, has_seed, has_addresses;
    bool curve, per_process, quiet, help;
};

/* Keeps pointers into `argv`, and cuts its lists in place. 0, or the exit status after a message. */
int arguments_parse(int argc, char **argv, struct arguments *arguments);

void arguments_print_help(void);
