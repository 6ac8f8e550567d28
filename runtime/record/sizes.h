/* A record's memory: which column it is in, and its unit. */
#pragma once

#include "runtime/record/monitor.h"
#include "runtime/record/times.h"

struct sizes {
    size_t column;
    bool has_unit_beside;   /* between blanks, "512 MiB" is two cells */
    long double unit_bytes; /* of a bare number */
    bool unit_is_doubtful;

    /* Of the rows read. */
    bool has_percentages, has_bare_numbers;
    double most;
};

int sizes_choose(struct sizes *sizes, const struct table *table, const struct monitor *monitor,
                 const struct record_options *options, const struct times *times, struct error *error);

/* `cell` is what was read, for messages. */
enum cell_result sizes_read(struct sizes *sizes, const struct table_row *row,
                            const struct cell_habits *habits, struct span_text *cell, double *amount);

/* After the last row: asks for the unit if that matters and is in doubt, and otherwise adds it to the note.
 */
int sizes_settle(const struct sizes *sizes, const struct table *table, const struct record_options *options,
                 struct error *error);
