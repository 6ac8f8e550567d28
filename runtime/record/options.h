/* What the user says of a record. NULL or 0 where nothing was said. */
#pragma once

#include "runtime/tabular/cell.h"
#include "runtime/tabular/table.h"

struct record_options {
    const char *path;
    const char *column, *time; /* by heading or number; `time` may be "none" */
    struct table_filters filters;
    struct cell_habits habits;
    long double unit_bytes;   /* of a bare number as memory */
    long double tick_seconds; /* of a bare number as a time, or between rows that have none */
    bool is_one_series;

    /* If the record is scaled, its units do not matter, and nobody is asked for them. */
    bool scales_sizes, scales_time;
};
