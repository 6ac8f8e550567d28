/* The cells of one row of a table. */
#pragma once

#include "tools/sim/trace/span.h"

enum { CSV_MAX_COLUMNS = 1024 };

struct csv_row {
    struct span cells[CSV_MAX_COLUMNS]; /* trimmed, and without their outer quotes */
    size_t count;
    size_t filled; /* the count without empty cells at the end */
    size_t lines;  /* a quoted cell may hold line ends */
    enum { CSV_WHOLE, CSV_OPEN_QUOTE, CSV_TOO_WIDE } state;
};

/* Cuts the first row off `rest`. The delimiter ' ' stands for any run of blanks. */
void csv_take_row(struct span *rest, char delimiter, struct csv_row *row);
