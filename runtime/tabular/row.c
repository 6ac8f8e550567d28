#include "runtime/tabular/row.h"

#include <stdio.h>
#include <stdlib.h>

#include "runtime/base/error.h"
#include "runtime/tabular/cell.h"

enum { MAX_TIME_CELLS = 7 };

static const char *skip_quoted(const char *at, const char *end, struct table_row *row)
{
    for (at++; at < end; at++) {
        row->lines += *at == '\n';
        if (*at == '"' && (++at == end || *at != '"'))
            return at;
    }
    row->has_open_quote = true;
    return at;
}

static inline struct span take_cell(struct span *rest, char delimiter, struct table_row *row)
{
    const char *at = rest->at, *end = rest->end;
    while (at < end && is_blank(*at) && (*at != '\t' || delimiter != '\t'))
        at++;
    /* ="0012" is how a spreadsheet is kept from reading a cell as a number. */
    at += end - at > 1 && at[0] == '=' && at[1] == '"';
    struct span cell = { at, at };
    bool quoted = at < end && *at == '"';
    if (quoted)
        at = skip_quoted(at, end, row);
    while (at < end && *at != delimiter && *at != '\n' && (*at != '\t' || delimiter != ' '))
        at++;
    rest->at = cell.end = at;
    while (cell.end > cell.at && is_blank(cell.end[-1]))
        cell.end--;
    if (quoted && span_bytes(cell) >= 2 && cell.end[-1] == '"')
        return span_trim((struct span){ cell.at + 1, cell.end - 1 });
    return cell;
}

static void make_room(struct table_row *row)
{
    if (row->count < row->room)
        return;
    row->room = 2 * row->room + 8;
    row->cells = must_reallocate(row->cells, row->room, sizeof *row->cells);
}

void row_cut(struct span *rest, char delimiter, struct table_row *row)
{
    row->count = row->filled = 0;
    row->lines = 1;
    row->has_open_quote = false;
    for (bool ended = false; !ended;) {
        make_room(row);
        struct span cell = take_cell(rest, delimiter, row);
        row->cells[row->count++] = cell;
        if (cell.at < cell.end)
            row->filled = row->count;
        ended = rest->at == rest->end || *rest->at++ == '\n';
    }
    if (delimiter == ' ')
        row->count = row->filled;
}

void row_insert(struct table_row *row, size_t column, struct span cell)
{
    make_room(row);
    memmove(row->cells + column + 1, row->cells + column, (row->count++ - column) * sizeof *row->cells);
    row->cells[column] = cell;
    row->filled++;
}

void row_free(struct table_row *row)
{
    free(row->cells);
    *row = (struct table_row){ 0 };
}

struct span_text row_join(const struct table_row *row, size_t column, size_t count)
{
    struct span_text joined = span_text(row_cell(row, column));
    for (size_t i = 1; i < count; i++) {
        size_t used = strlen(joined.text);
        struct span cell = row_cell(row, column + i);
        snprintf(joined.text + used, sizeof joined.text - used, " %.*s", SPAN_QUOTED(cell));
    }
    return joined;
}

size_t row_time_cells(const struct table_row *row, size_t column)
{
    struct cell_time time;
    for (size_t count = span_bytes(row_cell(row, column)) ? MAX_TIME_CELLS : 0; count; count--)
        if (column + count <= row->filled && span_bytes(row->cells[column + count - 1]) &&
            cell_is_time(row_join(row, column, count).text, &time) && (time.has_date || time.has_clock))
            return count;
    return 0;
}

size_t row_values(const struct table_row *row)
{
    size_t count = 0;
    for (size_t column = 0; column < row->filled; column++)
        count += cell_is_value(row->cells[column]);
    return count;
}

bool row_is_blank(const struct table_row *row)
{
    for (size_t column = 0; column < row->filled; column++) {
        struct span cell = row->cells[column];
        if (cell.at < cell.end && (*cell.at > '=' || span_bytes(cell) < 3 || !span_is_made_of(cell, "-=+:|")))
            return false;
    }
    return true;
}
