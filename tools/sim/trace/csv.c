/* A table, of which one column is the page. */
#include <inttypes.h>
#include <string.h>

#include "tools/sim/trace/census.h"
#include "tools/sim/trace/csv_layout.h"
#include "tools/sim/trace/csv_row.h"
#include "tools/sim/trace/formats.h"

struct csv {
    const struct trace_options *options;
    struct requests *requests;
    struct csv_layout layout;
    struct census census;
    uint64_t line;
};

bool csv_looks_like(const struct input *input)
{
    return csv_is_table(span_sample(input));
}

static int take_id(struct csv *csv, struct span id, struct error *error)
{
    const char *heading = csv->layout.heading;
    if (span_bytes(id) == strlen(heading) && span_starts_with(id, heading) && !csv->options->names)
        return 0;
    if (census_add(&csv->census, id, &csv->line, error))
        return -1;
    return span_request(id, csv->options, csv->requests, error);
}

static bool is_total(const struct csv *csv, const struct csv_row *row)
{
    static const char *const labels[] = { "total",       "total:", "totals",  "subtotal",
                                          "grand total", "sum",    "average", NULL };
    return csv->layout.column && span_is_among(row->cells[0], labels) && !csv->options->names;
}

static int take_row(struct csv *csv, const struct csv_row *row, struct error *error)
{
    const struct csv_layout *layout = &csv->layout;
    if (row->state == CSV_OPEN_QUOTE)
        return error_set(error, "a quote is not closed");
    if (row->state == CSV_TOO_WIDE)
        return error_set(error, "more than %d columns, which is the limit", CSV_MAX_COLUMNS);
    if (!row->filled)
        return 0;
    if (is_total(csv, row))
        return error_set(error,
                         "'%.*s' starts a row of totals; remove it, or give --names to read it as a request",
                         SPAN_QUOTED(row->cells[0]));
    if (layout->columns && row->filled > layout->columns)
        return error_set(error,
                         "%zu cells, but the header has %zu; put quotes around a cell that holds a '%c'",
                         row->filled, layout->columns, layout->delimiter);
    if (layout->column >= row->filled || !span_bytes(row->cells[layout->column]))
        return error_set(error, "no page in column %zu; fill it in, or remove the row", layout->column + 1);
    return take_id(csv, row->cells[layout->column], error);
}

static bool is_comment(struct span rest)
{
    while (rest.at < rest.end && *rest.at == ' ')
        rest.at++;
    return span_is_comment(rest);
}

static int read_rows(struct csv *csv, struct input *input, struct error *error)
{
    struct csv_row row;
    while (!input_fill(input, MAX_LINE_BYTES + 2, error)) {
        struct span rest = { input->at, input->end };
        if (rest.at == rest.end)
            return census_end(&csv->census, &csv->line, error);
        bool comment = is_comment(rest);
        if (comment)
            span_take_line(&rest);
        else
            csv_take_row(&rest, csv->layout.delimiter, &row);
        if (rest.at - input->at > MAX_LINE_BYTES)
            return error_set(error, "a quote is not closed, or the row is longer than the limit of %d bytes",
                             MAX_LINE_BYTES);
        if (!comment && take_row(csv, &row, error))
            return -1;
        input->at = rest.at;
        csv->line += comment ? 1 : row.lines;
    }
    return -1;
}

int csv_read(struct input *input, const struct trace_options *options, struct requests *requests,
             struct error *error)
{
    struct csv csv = { .options = options, .requests = requests, .census.off = options->names };
    struct span skipped;
    int got = 1;
    while (got > 0 && csv.line < options->skip_lines)
        got = span_read_line(input, &skipped, &csv.line, error);
    if (got < 0 || input_fill(input, SAMPLE_BYTES, error) ||
        csv_find_layout(span_sample(input), options, &csv.layout, error))
        return -1;
    input->at = csv.layout.data;
    csv.line += csv.layout.lines + 1;
    if (read_rows(&csv, input, error))
        return error_set(error, "line %" PRIu64 ": %s", csv.line, error->text);
    return 0;
}
