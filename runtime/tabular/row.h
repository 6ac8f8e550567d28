/* The cells of one row of a table. They point into the text, which is not copied.
 *
 * libcsv is not used: it copies each cell, and knows neither runs of blanks nor comments. */
#pragma once

#include "runtime/tabular/span.h"

/* Zeroed, it is empty. */
struct table_row {
    struct span *cells; /* trimmed, and without their outer quotes */
    size_t count, room;
    size_t filled; /* the count without empty cells at the end */
    size_t lines;  /* a quoted cell may hold line ends */
    bool has_open_quote;
};

/* Cuts the first row off `rest`. The delimiter ' ' stands for any run of blanks. */
void row_cut(struct span *rest, char delimiter, struct table_row *row);
void row_insert(struct table_row *row, size_t column, struct span cell);
void row_free(struct table_row *row);

/* Empty past the end. */
static inline struct span row_cell(const struct table_row *row, size_t column)
{
    return column < row->count ? row->cells[column] : span_of("");
}

/* So many cells from `column` on, with a space between them. */
struct span_text row_join(const struct table_row *row, size_t column, size_t count);

/* How many cells from `column` on make one date or time of day, as the six words of date(1) do; or 0. */
size_t row_time_cells(const struct table_row *row, size_t column);

/* Its cells that are values and not words. */
size_t row_values(const struct table_row *row);

/* Empty, or a line drawn with dashes. */
bool row_is_blank(const struct table_row *row);
