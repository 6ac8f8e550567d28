/* What a cell of a table means, as monitors and spreadsheets write it. */
#pragma once

#include "runtime/tabular/span.h"

/* What a table leaves to its locale. Cells that can be read in only one way settle it for the others. */
struct cell_habits {
    char decimal_mark;   /* '.', ',', or 0 while unknown */
    char date_order;     /* 'd' for day first, 'm' for month first, or 0 while unknown */
    char first_date[12]; /* while all rows are of one day, the order does not matter */
};

enum cell_result { CELL_READ, CELL_OTHER, CELL_UNCLEAR_MARK, CELL_UNCLEAR_DATE };

struct cell_time {
    long double seconds;
    bool has_date, has_clock, has_unit; /* none for a bare number */
    bool lacks_hours;                   /* "05:58.0" */
    bool has_two_fields;                /* "05:58", which is read as hours and minutes */
};

void cell_learn_habits(const char *cell, struct cell_habits *habits);

/* "1,234.5", "1.2e9", "512 MiB", "37%", or Docker's "512MiB / 2GiB". Units are turned into bytes. */
enum cell_result cell_read_amount(const char *cell, const struct cell_habits *habits, long double *amount);

/* A number, a duration, a time of day, or a date with or without one. */
enum cell_result cell_read_time(const char *cell, struct cell_habits *habits, struct cell_time *time);

/* 20260301, and on to 20260301105959. It is a number too, so only a whole column can tell. */
bool cell_read_compact_date(const char *cell, long double *seconds);

/* Under any habits. A value is an amount, a time or a hexadecimal number, as opposed to a word. */
bool cell_is_amount(struct span cell);
bool cell_is_time(const char *cell, struct cell_time *time);
bool cell_is_value(struct span cell);

/* "", "NaN", "null": the monitor missed a sample. */
bool cell_is_gap(struct span cell);

/* What begins a row of totals. */
bool cell_is_total(struct span cell);
