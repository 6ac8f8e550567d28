#include "tools/sim/trace/shape.h"

#include <ctype.h>

#include "runtime/tabular/cell.h"
#include "tools/sim/trace/ids.h"
#include "tools/sim/trace/operation.h"

enum { LEAST_ROWS_FOR_A_TREND = 3, LEAST_WRAPPED_WIDTH = 5 };

static bool has_notation(const struct survey *survey)
{
    for (const struct survey_line *line = survey->lines; line < survey->lines + survey->count; line++)
        if (!line->is_comment &&
            (span_starts_with(span_trim(line->text), "+") ||
             (survey->delimiter == ' ' && memchr(line->text.at, '^', span_bytes(line->text)))))
            return true;
    return false;
}

/* One row, or rows that go on after a last comma, of numbers alone or of names alone. */
static bool is_list(const struct table *table)
{
    size_t cells = 0, values = 0;
    for (size_t i = 0; i < table->sample_count; i++) {
        const struct table_row *row = table->sample[i];
        if (table->sample_count > 1 && (row->count > row->filled) == (i + 1 == table->sample_count))
            return false;
        for (size_t column = 0; column < row->filled; column++) {
            if (!span_bytes(row->cells[column]) || span_is_among(row->cells[column], ids_headings))
                return false;
            values += span_is_numeric(row->cells[column]) && cell_is_value(row->cells[column]);
        }
        cells += row->filled;
    }
    /* The first and the last may have a bracket. */
    bool is_bracketed = table->sample_count && strchr("[({", *table->sample[0]->cells[0].at);
    return cells > table->sample_count && cells >= 3 && !table->survey.header.count &&
           (!values || values + (is_bracketed ? 2 : 0) >= cells);
}

/* The cells before a comment. */
static size_t width_of(const struct table_row *row)
{
    size_t width = row->filled ? 1 : 0;
    while (width < row->filled && !span_is_comment(row->cells[width]))
        width++;
    return width;
}

/* As a column of times, counters or constants does, and a column of a wrapped string does not. */
static bool has_trend(const struct table *table, size_t column)
{
    size_t rows = 0, rises = 0, repeats = 0;
    uint64_t number, last = 0;
    for (size_t i = 0; i < table->sample_count; i++) {
        if (!ids_number(row_cell(table->sample[i], column), true, &number))
            continue;
        rises += rows && number > last;
        repeats += rows++ && number == last;
        last = number;
    }
    return rows >= LEAST_ROWS_FOR_A_TREND && (rises + 1 == rows || repeats + 1 == rows);
}

static bool is_in_another_column(const struct table *table, struct span cell, size_t column)
{
    for (size_t i = 0; i < table->sample_count; i++)
        for (size_t other = 0; other < table->sample[i]->filled; other++)
            if (other != column && span_equals(table->sample[i]->cells[other], cell))
                return true;
    return false;
}

/* The rows whose cell in this column comes in another column too. */
static size_t count_strays(const struct table *table, size_t column)
{
    size_t strays = 0;
    for (size_t i = 0; i < table->sample_count; i++)
        strays += is_in_another_column(table, row_cell(table->sample[i], column), column);
    return strays;
}

/* Such as "a" and "p12". */
static bool has_short_names(const struct table_row *row)
{
    for (size_t column = 0; column < row->filled; column++)
        if (span_bytes(row->cells[column]) > 1 && !isdigit((unsigned char)row->cells[column].at[1]))
            return false;
    return true;
}

static bool words_are_columns(const struct table *table, size_t width)
{
    for (size_t column = 0; column < width && column < LEAST_WRAPPED_WIDTH; column++)
        if (operation_find_vocabulary(table, column) && !count_strays(table, column))
            return true;
    return table->sample_count >= LEAST_ROWS_FOR_A_TREND && !has_short_names(table->sample[1]) &&
           !count_strays(table, 0);
}

static bool numbers_are_columns(const struct table *table, size_t width)
{
    const struct table_row *first = table->sample[0], *last = table->sample[table->sample_count - 1];
    size_t trends = 0, strays = 0, copies = 0,
           tried = width < LEAST_WRAPPED_WIDTH ? width : LEAST_WRAPPED_WIDTH;
    for (size_t i = 0; i < table->sample_count; i++)
        copies += !strcmp(row_join(table->sample[i], 0, width).text, row_join(first, 0, width).text);
    for (size_t column = 0; column < tried; column++) {
        trends += has_trend(table, column);
        strays += count_strays(table, column) > 0;
    }
    if (copies == table->sample_count)
        return false;
    if (width > 2 && width_of(last) < width && (!trends || trends == tried))
        return false;
    return width < LEAST_WRAPPED_WIDTH || trends || strays < tried - 1;
}

static bool blanks_part_columns(const struct table *table)
{
    const struct survey *survey = &table->survey;
    size_t rows = table->sample_count, width = width_of(table->model), wide = 0, usual = 0, mixed = 0;
    for (size_t i = 0; i < rows; i++) {
        struct table_row row = *table->sample[i];
        row.filled = width_of(&row);
        size_t values = row_values(&row);
        wide += row.filled > 1;
        usual += row.filled == width || (i && i + 1 == rows && row.filled < width);
        mixed += values && values < row.filled;
    }
    if (2 * wide <= rows)
        return false;
    if (survey->header.count == table->model->count && !survey->header_is_comment && 2 * usual > rows)
        return true;
    if (rows < 2)
        return false;
    if (2 * mixed >= rows)
        return true;
    if (10 * usual < 9 * rows)
        return false;
    return row_values(table->model) ? numbers_are_columns(table, width) : words_are_columns(table, width);
}

enum trace_format shape_of(const struct table *table)
{
    const struct survey *survey = &table->survey;
    if (!table->sample_count || has_notation(survey))
        return survey->header.count > 1 && survey->delimiter != ' ' && !table->sample_count ? FORMAT_CSV
                                                                                            : FORMAT_TEXT;
    if (survey->delimiter == ' ')
        return blanks_part_columns(table) ? FORMAT_CSV : FORMAT_TEXT;
    if (strchr(",;", survey->delimiter) && is_list(table))
        return FORMAT_LIST;
    bool is_quoted = span_starts_with(survey->lines[survey->first_data].text, "\"");
    if (is_quoted || (survey->is_regular && (survey->delimiter != '\t' || table->sample_count > 1)))
        return FORMAT_CSV;
    return survey->delimiter != '\t' && survey->header.count > 1 ? FORMAT_CSV : FORMAT_TEXT;
}
