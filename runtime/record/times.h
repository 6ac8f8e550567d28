/* A record's clock: which column it is in, how it is written, and its unit. */
#pragma once

#include "runtime/record/options.h"

struct times {
    long double tick_seconds; /* of a bare number, or of the last field of "05:58"; 0 while unknown */
    size_t column, cells;     /* a date and its clock may be two cells */
    enum { TIMES_AS_WRITTEN, TIMES_COMPACT_DATES, TIMES_COMPACT_CLOCKS } spelling;
    bool is_ignored; /* or there is no such column: the rows are evenly spaced */

    /* Of the rows read. */
    bool has_fractions;
    uint64_t rows;
    struct cell_time first;
    long double first_seconds, last_seconds; /* the last since the first */
    long double largest_seconds;
};

int times_choose(struct times *times, const struct table *table, const struct record_options *options,
                 struct error *error);

/* Whether the column is a part of the time. */
bool times_cover(const struct times *times, size_t column);

/* `seconds` is since the first row. `cell` is what was read, for messages. */
enum cell_result times_read(struct times *times, const struct table_row *row, struct cell_habits *habits,
                            struct span_text *cell, double *seconds);

/* After the last row: asks for the unit if that matters and is in doubt, and otherwise adds it to the note.
 */
int times_settle(const struct times *times, const struct table *table, const struct record_options *options,
                 struct error *error);
