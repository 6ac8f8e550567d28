#include "runtime/tabular/table.h"

#include <stdio.h>
#include <stdlib.h>

#include "runtime/common/units.h"
#include "runtime/tabular/cell.h"

enum { LEAST_SAMPLE_LINES = 8 };

int table_add_filter(struct table_filters *filters, const char *text, struct error *error)
{
    if (!strchr(text, '=') || *text == '=')
        return error_set(error, "'%.80s' is not COLUMN=VALUE, as in host=a", text);
    if (filters->count == TABLE_MAX_FILTERS)
        return error_set(error, "more than %d conditions, which is the limit", TABLE_MAX_FILTERS);
    filters->texts[filters->count++] = text;
    return 0;
}

bool table_matches(const struct table_row *row, struct table_match match)
{
    struct span cell = row_cell(row, match.column);
    /* A label's colon may be left out. */
    cell.end -= cell.at < cell.end && span_bytes(cell) == span_bytes(match.value) + 1 && cell.end[-1] == ':';
    return span_equals(cell, match.value);
}

static bool passes_filters(const struct table *table, const struct table_row *row)
{
    const struct table_match *end = table->filters + table->filter_count;
    for (const struct table_match *filter = table->filters; filter < end; filter++) {
        bool found = false;
        for (const struct table_match *other = table->filters; other < end; other++)
            found |= other->column == filter->column && table_matches(row, *other);
        if (!found)
            return false;
    }
    return true;
}

/* sar's header begins with the time, and its title has the date. */
static bool repeats_line_above(const struct survey *survey, const struct table_row *row)
{
    for (const struct survey_line *line = survey->lines; line < survey->lines + survey->first_data; line++) {
        size_t same = 0, column = 0;
        for (; !line->is_comment && row->filled == line->row.filled && column < row->filled; column++) {
            if (span_equals(row->cells[column], line->row.cells[column]))
                same += !cell_is_value(row->cells[column]);
            else if (!cell_is_value(row->cells[column]) || !cell_is_value(line->row.cells[column]))
                break;
        }
        if (same && column == row->filled)
            return true;
    }
    return false;
}

static void choose_sample(struct table *table)
{
    const struct survey *survey = &table->survey;
    size_t count = 0, most_values = 0;
    for (size_t i = survey->first_data; i < survey->count; i++) {
        const struct survey_line *line = &survey->lines[i];
        if (line->is_comment || !passes_filters(table, &line->row) || repeats_line_above(survey, &line->row))
            continue;
        size_t values = line->values * (line->row.count == survey->model->count ? 2 : 1);
        if (!count || values > most_values) {
            most_values = values;
            table->model = &line->row;
        }
        table->sample[count++] = &line->row;
    }
    /* The chosen rows may all come later, and the others are then the best guide. */
    if (count)
        table->sample_count = count;
}

int table_open(struct table *table, struct input *input, const struct survey_options *options,
               struct note *note, struct error *error)
{
    *table = (struct table){ .input = input, .note = note };
    if (input_fill(input, INPUT_SAMPLE_BYTES, error))
        return -1;
    struct span rest = input_sample(input);
    for (int i = 0; i < LEAST_SAMPLE_LINES; i++)
        span_take_line(&rest);
    if (rest.at == rest.end && input_fill(input, TEXT_MAX_LINE_BYTES + 1, error))
        return -1;
    survey_take(&table->survey, input_sample(input), options);
    table->sample = must_allocate(table->survey.count, sizeof(struct table_row *));
    table->model = table->survey.model;
    choose_sample(table);
    return 0;
}

void table_close(struct table *table)
{
    survey_free(&table->survey);
    row_free(&table->row);
    free(table->sample);
}

static size_t column_count(const struct table *table)
{
    return max_u64(table->survey.model->count, table->model->count);
}

int table_ask_column(const struct table *table, const char *problem, const char *option, struct error *error)
{
    const struct table_row *header = &table->survey.header, *row = header->count ? header : table->model;
    struct note cells = { .text = "" };
    for (size_t i = 0; i < row->filled && strlen(cells.text) < 400; i++)
        note_add(&cells, "%s%.*s", i ? ", " : "", SPAN_QUOTED(row->cells[i]));
    return error_set(error, "%s; add %sNAME, or %sNUMBER from 1 to %zu (%s: %s)", problem, option, option,
                     column_count(table), header->count ? "the header has" : "a row has", cells.text);
}

static bool namesakes_agree(const struct table *table, size_t column)
{
    const struct table_row *header = &table->survey.header;
    size_t namesakes = 0;
    for (size_t other = 0; other < column; other++) {
        if (!span_equals(row_cell(header, other), row_cell(header, column)))
            continue;
        namesakes++;
        for (size_t i = 0; i < table->sample_count; i++)
            if (!span_equals(row_cell(table->sample[i], other), row_cell(table->sample[i], column)))
                return false;
    }
    return namesakes > 0;
}

int table_find_column(const struct table *table, struct span wanted, const char *option, size_t *column,
                      struct error *error)
{
    uint64_t number;
    bool is_number = span_number(wanted, 10, &number);
    if (is_number && number && number <= column_count(table)) {
        *column = number - 1;
        return 0;
    }
    size_t matches = survey_count_named(&table->survey.header, wanted, column);
    if (!matches)
        matches = survey_count_named(&table->survey.units, wanted, column);
    if (matches == 1 || (matches && namesakes_agree(table, *column)))
        return 0;
    if (matches)
        error_format(error, "%zu columns are called '%.*s'", matches, SPAN_QUOTED(wanted));
    else
        error_format(error, is_number ? "there is no column %.*s" : "no column is called '%.*s'",
                     SPAN_QUOTED(wanted));
    return table_ask_column(table, error->text, option, error);
}

int table_parse_match(const struct table *table, const char *text, const char *option,
                      struct table_match *match, struct error *error)
{
    const char *equals = strchrnul(text, '=');
    match->value = span_trim(span_of(equals + (*equals == '=')));
    return table_find_column(table, span_trim((struct span){ text, equals }), option, &match->column, error);
}

int table_filter(struct table *table, const struct table_filters *filters, const char *option,
                 struct error *error)
{
    for (size_t i = 0; i < filters->count; i++)
        if (table_parse_match(table, filters->texts[i], option, &table->filters[i], error))
            return -1;
    table->filter_count = filters->count;
    choose_sample(table);
    return 0;
}

struct span_text table_heading(const struct table *table, size_t column)
{
    struct span_text heading = span_text(row_cell(&table->survey.header, column));
    struct span unit = row_cell(&table->survey.units, column);
    size_t used = strlen(heading.text);
    if (span_bytes(unit))
        snprintf(heading.text + used, sizeof heading.text - used, " %.*s", SPAN_QUOTED(unit));
    return heading;
}

struct span_text table_column_name(const struct table *table, size_t column)
{
    struct span_text name;
    struct span heading = row_cell(&table->survey.header, column);
    if (span_bytes(heading) && !cell_is_value(heading))
        snprintf(name.text, sizeof name.text, "column %zu (%.*s)", column + 1, SPAN_QUOTED(heading));
    else
        snprintf(name.text, sizeof name.text, "column %zu", column + 1);
    return name;
}

const char *table_delimiter_name(const struct table *table)
{
    static const char delimiters[] = ",;\t| ";
    static const char *const names[] = { "commas", "semicolons", "tabs", "bars", "spaces" };
    return names[strchr(delimiters, table->survey.delimiter) - delimiters];
}

static void skip_to_data(struct table *table)
{
    const struct survey *survey = &table->survey;
    table->started = true;
    if (!survey->first_data)
        return;
    const struct survey_line *last = &survey->lines[survey->first_data - 1];
    struct span rest = { table->input->at + (last->text.at - survey->text), table->input->end };
    for (size_t i = 0; i < last->row.lines; i++)
        span_take_line(&rest);
    table->input->at = rest.at;
    table->input->lines += last->lines_above + last->row.lines;
    note_leave_out(
        table->note, "of titles",
        excess_u64(survey->first_data, (size_t)(survey->header.count > 0) + (survey->units.count > 0)));
}

static bool may_be_comment(struct span rest)
{
    while (rest.at < rest.end && is_blank(*rest.at))
        rest.at++;
    return rest.at < rest.end && (*rest.at == '#' || *rest.at == '/' || *rest.at == '`');
}

/* Consumes a row or a comment. The whole of it is nearly always waiting, so that is tried first. */
static int take_row(struct table *table, bool *is_comment, struct error *error)
{
    struct input *input = table->input;
    for (;;) {
        struct span rest = { input->at, input->end }, after = rest;
        *is_comment = may_be_comment(rest) && survey_is_comment(&table->survey, span_take_line(&after));
        if (*is_comment)
            rest = after;
        else
            row_cut(&rest, table->survey.delimiter, &table->row);
        bool is_open = !*is_comment && table->row.has_open_quote;
        if (rest.at - input->at > TEXT_MAX_LINE_BYTES || (is_open && input->ended))
            return error_set(error, is_open ? "a quote is not closed; mend the row"
                                            : "the row is longer than 1 MiB, which is the limit");
        if (rest.at < rest.end || input->ended) {
            bool found = rest.at > input->at;
            input->at = rest.at;
            input->lines += *is_comment ? 1 : table->row.lines;
            return found;
        }
        if (input_refill(input, input_waiting(input) + 1, error))
            return -1;
    }
}

static bool is_list_of_names(const struct table *table)
{
    return table->model->count == 1 && !row_values(table->model);
}

int table_next(struct table *table, struct error *error)
{
    if (!table->started)
        skip_to_data(table);
    for (;;) {
        bool is_comment;
        table->line = table->input->lines + 1;
        int got = take_row(table, &is_comment, error);
        if (got <= 0)
            return got;
        if (is_comment)
            note_leave_out(table->note, "of comment", 1);
        else if (row_is_blank(&table->row) && !(table->row.filled && is_list_of_names(table)))
            note_leave_out(table->note, "of dashes", table->row.filled > 0);
        else if (table->filter_count && !passes_filters(table, &table->row))
            note_leave_out(table->note, "that did not match", 1);
        else
            return 1;
    }
}

bool table_skips_heading(struct table *table, size_t column)
{
    struct span cell = row_cell(&table->row, column);
    bool repeats = (span_bytes(cell) && span_equals(cell, row_cell(&table->survey.header, column))) ||
                   repeats_line_above(&table->survey, &table->row);
    note_leave_out(table->note, "of repeated headings", repeats);
    return repeats;
}
