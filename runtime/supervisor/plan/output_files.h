/* The files that a run writes. None is changed until the run is sure to start. */
#pragma once

#include "runtime/supervisor/plan/plan.h"

struct output {
    const char *option;
    const char *path;
    int descriptor; /* -1 if not asked for */
    bool created;
    bool rewritable; /* a file of its own, and not a pipe or another name of standard output */
};

struct outputs {
    struct output log;
    struct output stats;
};

int output_files_open(struct outputs *outputs, const struct plan *plan, struct error *error);

/* The run will not start: removes the files that were made for it. */
void output_files_abandon(const struct outputs *outputs);

/* The run will start: empties them. */
void output_files_commit(const struct outputs *outputs);
