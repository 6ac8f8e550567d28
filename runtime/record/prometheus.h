/* The answer of Prometheus' query_range, as a table. */
#pragma once

#include "runtime/tabular/input.h"

/* Whether the text begins as JSON does. */
bool prometheus_looks_like(const struct input *input);

/* Consumes the input. `table`, which the caller frees, is CSV: the time, the value, and a column for each
 * label.
 */
int prometheus_convert(struct input *input, char **table, struct error *error);
