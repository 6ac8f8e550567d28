/* A file that the report writes. What it held is kept until the new content is ready to be written. */
#pragma once

#include <stdbool.h>
#include <stdio.h>

#include "runtime/base/error.h"

struct target {
    const char *option;
    const char *path; /* NULL if not asked for; "-" is standard output */
    FILE *stream;
    bool created;
};

/* Refuses to write over a log, or over `other`, which may be NULL. */
int target_open(struct target *target, const struct target *other, struct error *error);

/* Empties the file. */
FILE *target_begin(const struct target *target);

/* After a failure, which `result` tells, removes the file if it was new. Gives `result`, or -1 with a message
 * if a write failed. */
int target_close(struct target *target, int result, struct error *error);
