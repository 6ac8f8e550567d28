/* Runs one cell of a plan, through `memtide run` or `memtide sim`. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

#include "runtime/base/error.h"
#include "tools/sweep/options.h"

/* Runs the subject without a bound, for its peak; a command also without memtide, for its output. */
json_t *cell_measure_reference(const json_t *plan, const struct sweep_options *options, const char *folder,
                               struct error *error);

/* The result: "status" is "ok", "differs", "failed" or "timeout", the last three with a "message", and the
 * rest are figures, and perhaps a "warning". NULL, with a message, only if the sweep itself cannot go on. */
json_t *cell_run(const json_t *plan, const json_t *cell, const char *folder, struct error *error);

/* False if a resumed sweep should try again. Other output is evidence, and is kept. */
bool cell_is_settled(const json_t *result);
