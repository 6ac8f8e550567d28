/* A table, of which one column is the page, and others may be its length and whether it is written. */
#include <inttypes.h>

#include "runtime/common/units.h"
#include "runtime/tabular/cell.h"
#include "runtime/tabular/heading.h"
#include "tools/sim/trace/census.h"
#include "tools/sim/trace/formats.h"

enum { SECTOR_BYTES = 512 };

struct csv {
    struct reading *reading;
    struct table *table;
    const struct layout *layout; /* NULL if the user says what the columns mean */
    struct ids ids;
    struct census census;
    size_t id_column, length_column, volume_column, operation_column; /* or TABLE_NO_COLUMN */
    size_t most_cells;
    bool has_hex_lengths;

    const struct vocabulary *vocabulary; /* NULL if `writes` tells */
    struct table_match writes;
    struct operation_memo memo;
    uint64_t unknown_operations;
    bool ends_with_total;
};

static int follow_layout(struct csv *csv, const struct layout *layout, struct error *error)
{
    struct ids *ids = &csv->ids;
    csv->layout = layout;
    csv->id_column = layout_column(layout, "ANX");
    csv->length_column = layout_column(layout, "LH");
    csv->has_hex_lengths = strchr(layout->shape, 'H');
    csv->volume_column = layout_column(layout, "V");
    csv->operation_column = layout_column(layout, "OD");
    csv->vocabulary = strchr(layout->shape, 'D') ? &vocabulary_dinero : &vocabulary_plain;
    struct ids_look look = ids_look_at(csv->table, csv->id_column);
    bool is_unsure = layout->unit == UNIT_UNSURE, is_large = look.largest >= PAGE_BYTES;
    if (is_unsure && !ids->page_bytes && is_large && !look.is_hex && !ids->hex)
        return error_set(error,
                         "its ids may be byte addresses or pages; add --page-size 4K if they are addresses, "
                         "or --page-size 1 if each is a page");
    ids->hex |= strchr(layout->shape, 'A') || (is_unsure && look.is_bare);
    if (!ids->page_bytes && (is_unsure ? is_large : layout->unit != UNIT_PAGES))
        ids->page_bytes = PAGE_BYTES;
    if (layout->unit == UNIT_SECTORS && !ids->options->sector_bytes)
        ids->sector_bytes = SECTOR_BYTES;
    return 0;
}

/* The only column that holds anything, or TABLE_NO_COLUMN. */
static size_t lone_column(const struct table *table)
{
    size_t lone = TABLE_NO_COLUMN;
    for (size_t i = 0; i < table->sample_count; i++) {
        for (size_t column = 0; column < table->sample[i]->filled; column++) {
            if (!span_bytes(table->sample[i]->cells[column]))
                continue;
            if (lone != TABLE_NO_COLUMN && lone != column)
                return TABLE_NO_COLUMN;
            lone = column;
        }
    }
    return table->sample_count ? lone : 0;
}

static int follow_options(struct csv *csv, struct error *error)
{
    const struct table *table = csv->table;
    const char *wanted = csv->ids.options->column;
    if (wanted && table_find_column(table, span_of(wanted), "--column ", &csv->id_column, error))
        return -1;
    if (!wanted && (csv->id_column = lone_column(table)) == TABLE_NO_COLUMN) {
        table_ask_column(table, "this is a table, so pick the pages", "--column ", error);
        if (!table->survey.header.count)
            error_format(error, "%s; or --format %s, if every cell is a page", error->text,
                         table->survey.delimiter == ' ' || table->survey.delimiter == '\t' ? "text" : "list");
        return -1;
    }
    for (size_t column = 0; column < table->model->filled && !csv->vocabulary; column++)
        if (column != csv->id_column && (csv->vocabulary = operation_find_vocabulary(table, column)))
            csv->operation_column = column;
    const struct table_row *header = &table->survey.header;
    if (header->count && (table->survey.header_is_named || header->count >= table->model->count) &&
        (table->survey.header_is_named || !table->survey.header_is_comment))
        csv->most_cells = header->count;
    return ids_settle(&csv->ids, ids_look_at(table, csv->id_column), error);
}

static int choose_columns(struct csv *csv, struct error *error)
{
    const struct trace_options *options = csv->ids.options;
    const struct layout *layout = csv->reading->layout;
    if (table_filter(csv->table, &options->filters, "--where ", error) ||
        (layout && !options->column && !options->names ? follow_layout(csv, layout, error)
                                                       : follow_options(csv, error)))
        return -1;
    if (options->length &&
        table_find_column(csv->table, span_of(options->length), "--length ", &csv->length_column, error))
        return -1;
    if (options->writes) {
        if (table_parse_match(csv->table, options->writes, "--writes ", &csv->writes, error))
            return -1;
        csv->vocabulary = NULL;
        csv->operation_column = csv->writes.column;
    }
    if (options->data_only && !csv->vocabulary)
        return error_set(error, "--data-only does not apply, since no column marks instruction fetches");
    if (options->end_address && !csv->ids.page_bytes)
        return error_set(error,
                         "--addresses does not apply to pages; add --page-size 4K if the ids are addresses");
    return 0;
}

static enum operation operation_in(struct csv *csv, const struct table_row *row)
{
    if (csv->operation_column == TABLE_NO_COLUMN)
        return OPERATION_READ;
    if (!csv->vocabulary)
        return table_matches(row, csv->writes) ? OPERATION_WRITE : OPERATION_READ;
    return operation_recall(&csv->memo, csv->vocabulary, row_cell(row, csv->operation_column));
}

static int read_number(const struct table_row *row, size_t column, bool hex, const char *what,
                       uint64_t *value, struct error *error)
{
    struct span cell = row_cell(row, column);
    if (column == TABLE_NO_COLUMN || ids_number(cell, hex, value))
        return 0;
    return error_set(error, "'%.*s' in column %zu is not %s; mend the row", SPAN_QUOTED(cell), column + 1,
                     what);
}

static int take_extent(struct csv *csv, const struct table_row *row, bool is_write, struct error *error)
{
    struct extent extent = { .length = 1, .is_write = is_write };
    if (read_number(row, csv->id_column, csv->ids.hex, "the start of an extent", &extent.start, error) ||
        read_number(row, csv->length_column, csv->has_hex_lengths, "a length", &extent.length, error) ||
        read_number(row, csv->volume_column, false, "a volume's number", &extent.volume, error))
        return -1;
    return ids_request_extent(&csv->ids, extent, csv->reading->requests, error);
}

static int check_row(const struct csv *csv, const struct table_row *row, struct error *error)
{
    if (csv->id_column && span_bytes(row->cells[0]) >= 3 && *row->cells[0].at > '9' &&
        !csv->ids.options->names && cell_is_total(row->cells[0]))
        return error_set(error,
                         "'%.*s' starts a row of totals; remove it, or give --names to read it as a request",
                         SPAN_QUOTED(row->cells[0]));
    if (row->filled > csv->most_cells)
        return error_set(error,
                         "%zu cells, but the header has %zu; put quotes around a cell that holds a '%c'",
                         row->filled, csv->most_cells, csv->table->survey.delimiter);
    if (csv->layout && !layout_fits_width(csv->layout, row))
        return error_set(error, "%zu cells, which does not fit %s; mend or remove the row", row->filled,
                         csv->layout->title);
    if (!span_bytes(row_cell(row, csv->id_column)))
        return error_set(error, "no page in column %zu; fill it in, or remove the row", csv->id_column + 1);
    return 0;
}

static int take_row(struct csv *csv, struct error *error)
{
    const struct trace_options *options = csv->ids.options;
    const struct table_row *row = &csv->table->row;
    struct span id = row_cell(row, csv->id_column);
    uint64_t number;
    bool is_number = !options->names && ids_number(id, csv->ids.hex, &number);
    if (!is_number && !options->names && table_skips_heading(csv->table, csv->id_column))
        return 0;
    csv->ends_with_total = options->names && cell_is_total(row->cells[0]);
    if (check_row(csv, row, error))
        return -1;
    enum operation operation = operation_in(csv, row);
    if (operation == OPERATION_FLUSH || (operation == OPERATION_FETCH && options->data_only)) {
        note_leave_out(csv->ids.note,
                       operation == OPERATION_FLUSH ? "that flush a cache" : "of instruction fetches", 1);
        return 0;
    }
    if (operation == OPERATION_UNKNOWN && csv->layout)
        return error_set(error, "'%.*s' is neither a read nor a write; mend or remove the row",
                         SPAN_QUOTED(row_cell(row, csv->operation_column)));
    csv->unknown_operations += operation == OPERATION_UNKNOWN;
    bool is_write = operation == OPERATION_WRITE;
    if (csv->length_column != TABLE_NO_COLUMN)
        return take_extent(csv, row, is_write, error);
    if (is_number && !csv->ids.page_bytes && !csv->census.words) {
        csv->census.numbers++;
        return requests_access(csv->reading->requests, number, is_write, error);
    }
    if (census_add(&csv->census, id, &csv->table->line, error))
        return -1;
    return ids_request(&csv->ids, id, is_write, csv->reading->requests, error);
}

static void add_doubts(const struct csv *csv, struct note *note)
{
    const struct table *table = csv->table;
    const struct layout *layout = csv->reading->layout;
    struct ids_look look = ids_look_at(table, csv->id_column);
    if (csv->unknown_operations)
        note_add(note, "; %" PRIu64 " rows that say neither are taken as reads", csv->unknown_operations);
    if (csv->ends_with_total)
        note_add(note, "; the last row looks like totals, but --names makes it a request");
    if (csv->layout)
        return;
    if (layout && layout->unit != UNIT_UNSURE && csv->length_column == TABLE_NO_COLUMN &&
        !csv->ids.page_bytes)
        note_add(note, "; without --column it is read as %s", layout->title);
    else if (!csv->ids.page_bytes && !csv->ids.options->names && look.largest >= PAGE_BYTES &&
             (look.alignment >= 8 || look.is_user_space ||
              heading_mentions(table_heading(table, csv->id_column).text, "*addr* offset*")))
        note_add(note, "; add --page-size 4K if they are byte addresses");
    if (!table->survey.header.count && !csv->ids.options->skip_given && table->sample_count &&
        !row_values(table->sample[0]))
        note_add(note,
                 "; the row that starts with '%.*s' is taken as a request, so give --column NAME or --skip "
                 "if it is a header",
                 SPAN_QUOTED(table->sample[0]->cells[0]));
}

static void describe(const struct csv *csv, struct note *note)
{
    const struct table *table = csv->table;
    if (csv->layout)
        note_add(note, "read as %s", csv->layout->title);
    else
        note_add(note, "read as a table parted by %s", table_delimiter_name(table));
    note_add(note, "; %s holds ", table_column_name(table, csv->id_column).text);
    ids_describe(&csv->ids);
    if (csv->length_column != TABLE_NO_COLUMN)
        note_add(note, ", %s the lengths", table_column_name(table, csv->length_column).text);
    if (csv->operation_column != TABLE_NO_COLUMN)
        note_add(note, ", and %s reads and writes", table_column_name(table, csv->operation_column).text);
    add_doubts(csv, note);
}

int csv_read(struct reading *reading, struct error *error)
{
    struct table *table = &reading->table;
    struct csv csv = { reading, table, .ids = ids_start(reading->options, &reading->note),
                       .census.off = reading->options->names, .most_cells = SIZE_MAX };
    csv.length_column = csv.volume_column = csv.operation_column = TABLE_NO_COLUMN;
    if (!table->survey.count)
        return 0;
    if (choose_columns(&csv, error))
        return -1;
    int got;
    while ((got = table_next(table, error)) > 0 && !(got = take_row(&csv, error)))
        continue;
    if (got < 0 || census_end(&csv.census, &table->line, error))
        return error_set(error, "line %" PRIu64 ": %s", table->line, error->text);
    reading->tells_writes = csv.operation_column != TABLE_NO_COLUMN;
    describe(&csv, &reading->note);
    return 0;
}
