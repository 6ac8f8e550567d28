/* What a cell in a record of memory over time means, as monitors and spreadsheets write it. */
#pragma once

#include <stdbool.h>

/* What a record leaves to its locale. Cells that can be read in only one way settle it for the others. */
struct cell_habits {
    char decimal_mark;   /* '.', ',', or 0 while unknown */
    char date_order;     /* 'd' for day first, 'm' for month first, or 0 while unknown */
    char first_date[12]; /* while all rows are of one day, the order does not matter */
};

enum cell_result { CELL_READ, CELL_OTHER, CELL_UNCLEAR_MARK, CELL_UNCLEAR_DATE };

struct cell_time {
    long double seconds;
    bool has_date, has_clock, has_unit; /* none for a bare number */
};

void cell_learn_habits(const char *cell, struct cell_habits *habits);

/* "1,234.5", "1.2e9", "512 MiB", "37%", or Docker's "512MiB / 2GiB". Units are turned into bytes. */
enum cell_result cell_read_amount(const char *cell, const struct cell_habits *habits, long double *amount);

/* A number, a duration, a time of day, or a date with or without one. */
enum cell_result cell_read_time(const char *cell, struct cell_habits *habits, struct cell_time *time);

/* "", "NaN", "null": the monitor missed a sample. */
bool cell_is_gap(const char *cell);

/* Whether the line begins with "#DIV/0!" or the like, which is a spoilt cell and no comment. */
bool cell_is_spreadsheet_error(const char *line);
