/* Tells a table from pages that are merely written several to a line. */
#pragma once

#include "tools/sim/trace/options.h"

/* FORMAT_TEXT, FORMAT_LIST, or FORMAT_CSV if it is or may be a table. */
enum trace_format shape_of(const struct table *table);
