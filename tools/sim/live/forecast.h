/* What `run` would count for one memory in one trial, and a range: several models run side by side, each
 * under another guess at what the log lacks. It takes the place of a struct memory. */
#pragma once

#include "runtime/base/error.h"
#include "tools/sim/sequence.h"
#include "tools/sim/trial.h"

struct forecast;

struct forecast *forecast_create(const struct trial *trial, uint64_t seed);
void forecast_destroy(struct forecast *forecast);

/* Runs the steps from `start` to before `end`, which follow those of the last call, or begin a new part.
 * 0, or -1 with a message. */
int forecast_run(struct forecast *forecast, const struct sequence *part, size_t start, size_t end,
                 struct error *error);

/* After the last step. */
int forecast_finish(struct forecast *forecast, struct tally *sum, struct error *error);
