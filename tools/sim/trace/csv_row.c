#include "tools/sim/trace/csv_row.h"

static bool ends_cell(char c, char delimiter)
{
    return c == delimiter || c == '\n' || (delimiter == ' ' && c == '\t');
}

static void skip_padding(struct span *rest, char delimiter)
{
    while (rest->at < rest->end && (*rest->at == ' ' || (*rest->at == '\t' && delimiter != '\t')))
        rest->at++;
}

static void skip_quoted(struct span *rest, struct csv_row *row)
{
    for (rest->at++; rest->at < rest->end; rest->at++) {
        row->lines += *rest->at == '\n';
        if (*rest->at == '"' && (++rest->at == rest->end || *rest->at != '"'))
            return;
    }
    row->state = CSV_OPEN_QUOTE;
}

static struct span take_cell(struct span *rest, char delimiter, struct csv_row *row)
{
    const char *start = rest->at;
    if (rest->at < rest->end && *rest->at == '"')
        skip_quoted(rest, row);
    while (rest->at < rest->end && !ends_cell(*rest->at, delimiter))
        rest->at++;
    struct span cell = span_trim((struct span){ start, rest->at });
    /* ="0012" is how a spreadsheet is kept from reading a cell as a number. */
    if (span_starts_with(cell, "=\""))
        cell.at++;
    if (span_bytes(cell) >= 2 && *cell.at == '"' && cell.end[-1] == '"')
        cell = span_trim((struct span){ cell.at + 1, cell.end - 1 });
    return cell;
}

void csv_take_row(struct span *rest, char delimiter, struct csv_row *row)
{
    row->count = row->filled = 0;
    row->lines = 1;
    row->state = CSV_WHOLE;
    for (;;) {
        skip_padding(rest, delimiter);
        if (row->count == CSV_MAX_COLUMNS) {
            row->state = CSV_TOO_WIDE;
            break;
        }
        struct span cell = take_cell(rest, delimiter, row);
        row->cells[row->count++] = cell;
        if (cell.at < cell.end)
            row->filled = row->count;
        if (rest->at == rest->end || *rest->at == '\n')
            break;
        rest->at++;
    }
    span_take_line(rest);
}
