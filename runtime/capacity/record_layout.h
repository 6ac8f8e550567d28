/* Works out, from the first lines of a record, how it is parted and which columns hold time and memory. */
#pragma once

#include <stdint.h>

#include "runtime/base/error.h"
#include "runtime/capacity/record_cell.h"

enum { RECORD_MAX_COLUMNS = 1024, RECORD_SAMPLE_LINES = 200 };

#define RECORD_NO_COLUMN SIZE_MAX

struct record_row {
    char *text; /* holds the cells; record_split reuses it, and the owner frees it */
    const char *cells[RECORD_MAX_COLUMNS];
    size_t count; /* without empty cells at the end */
};

struct record_layout {
    /* Set by the caller, from the user's options; NULL or 0 where not given. */
    const char *wanted_column, *wanted_time;
    struct cell_habits habits;

    char delimiter; /* ' ' stands for any run of blanks */
    size_t first_data_line;
    size_t memory_column, time_column;
    bool joins_clock;         /* the time of day is in the column after the date */
    long double tick_seconds; /* of a bare number as a time; 0 if the heading does not say */
    long double unit_bytes;   /* of a bare number as memory */
    char memory_heading[128];
};

void record_split(const char *line, char delimiter, struct record_row *row);

/* "" past the end. */
const char *record_cell(const struct record_row *row, size_t column);

/* `lines` are neither blank nor comments, and there is at least one. */
int record_find_layout(char *const *lines, size_t count, struct record_layout *layout, struct error *error);
