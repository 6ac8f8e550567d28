/* The most memory that a trace has in use, which its percentages are of: a log's own figure, or else the
 * number of different pages. */
#pragma once

#include "tools/sim/trace/options.h"

/* Reads the whole trace, and leaves it ready to be read again. A pipe is copied to a temporary file first,
 * which becomes standard input and the path. */
int peak_measure(struct trace_options *options, uint64_t *peak_pages, struct error *error);
