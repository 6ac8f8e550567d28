/* The command line of `memtide sweep`. */
#pragma once

#include <stdbool.h>

#include "runtime/plugin/policy_options.h"
#include "tools/sweep/words.h"

struct sweep_options {
    struct words policies, capacities, schedules;
    struct policy_options policy_options;
    struct words run_options; /* passed to each `memtide run` */
    struct words sim_options; /* and to each `memtide sim` */
    uint64_t repeats, seed, timeout_ns;
    const char *input, *log, *folder, *cell, *html;
    enum { STYLE_TABLE, STYLE_CSV, STYLE_JSON } style;
    bool predicts, ignores_output, prints_cells, merges, quiet, helped;
    char **operands; /* the command, or the folders to merge; ends in NULL */
};

/* 0, or the exit status after a message. */
int options_read(struct sweep_options *options, int argc, char **argv);
void options_free(struct sweep_options *options);
