/* Makes rows of what a simulation found, and says how far each can be trusted. */
#pragma once

#include "tools/sim/arguments.h"
#include "tools/sim/log_feed.h"
#include "tools/sim/simulation.h"

struct results {
    const struct arguments *arguments;
    const struct simulation_setup *setup; /* its trials are in groups of one plan, one for each contender */
    const struct log_run *run;            /* NULL unless the trace is a log */
    struct log_facts facts;
    uint64_t lines_chosen_out;
    bool tells_writes;
};

void results_print(const struct results *results);

/* Whether a policy, as the user named it, is the one that the run had. */
bool results_is_recorded_policy(const struct log_run *run, const char *name);
