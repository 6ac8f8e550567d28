#include "tools/sim/trace/csv_layout.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "tools/sim/trace/csv_row.h"

enum { SAMPLE_ROWS = 64 };

/* The sample's rows under one delimiter, without blank ones and comments. */
struct survey {
    char delimiter;
    struct span starts[SAMPLE_ROWS]; /* from each row to the end of the sample */
    size_t widths[SAMPLE_ROWS];
    size_t count;
    size_t width, agreeing; /* the commonest width above 1, and the rows that have it */
};

static bool starts_with_comment(struct span rest)
{
    return span_is_comment(span_trim(span_take_line(&rest)));
}

static struct survey take_survey(struct span sample, char delimiter)
{
    struct survey survey = { .delimiter = delimiter, .width = 1 };
    struct csv_row row;
    while (sample.at < sample.end && survey.count < SAMPLE_ROWS) {
        survey.starts[survey.count] = sample;
        if (starts_with_comment(sample)) {
            span_take_line(&sample);
            continue;
        }
        csv_take_row(&sample, delimiter, &row);
        if (row.filled)
            survey.widths[survey.count++] = delimiter == ' ' ? row.filled : row.count;
    }
    for (size_t i = 0; i < survey.count; i++) {
        size_t agreeing = 0;
        for (size_t j = 0; j < survey.count; j++)
            agreeing += survey.widths[j] == survey.widths[i];
        if (survey.widths[i] > 1 && agreeing >= survey.agreeing) {
            survey.width = survey.widths[i];
            survey.agreeing = agreeing;
        }
    }
    return survey;
}

static bool most_agree(const struct survey *survey)
{
    return 2 * survey->agreeing > survey->count;
}

/* On a tie the comma loses, since it also comes inside numbers and names. Blanks are the last resort. */
static struct survey best_survey(struct span sample)
{
    struct survey best = take_survey(sample, '\t');
    for (const char *delimiter = ";|,"; *delimiter; delimiter++) {
        struct survey other = take_survey(sample, *delimiter);
        if (other.agreeing > best.agreeing)
            best = other;
    }
    struct survey blanks = take_survey(sample, ' ');
    if (most_agree(&best))
        return best;
    return most_agree(&blanks) ? blanks : best.agreeing > 1 ? best : take_survey(sample, ',');
}

static void survey_row(const struct survey *survey, size_t index, struct csv_row *row)
{
    struct span rest = survey->starts[index];
    csv_take_row(&rest, survey->delimiter, row);
}

static bool has_number(const struct csv_row *row)
{
    for (size_t i = 0; i < row->filled; i++)
        if (span_is_numeric(row->cells[i]) && *row->cells[i].at <= '9')
            return true;
    return false;
}

/* The index of the first row of data. Above it are titles, of another width or a single cell, and headers,
 * which have no number where the rows below them do. */
static size_t first_data_row(const struct survey *survey)
{
    struct csv_row row;
    size_t first_full = survey->count;
    for (size_t i = 0; i < survey->count; i++) {
        survey_row(survey, i, &row);
        if (!span_is_numeric(row.cells[0]) &&
            (survey->widths[i] < survey->width || (row.filled == 1 && survey->width > 1)))
            continue;
        if (has_number(&row))
            return i;
        if (first_full == survey->count)
            first_full = i;
    }
    return first_full == survey->count ? 0 : first_full;
}

bool csv_is_table(struct span sample)
{
    struct survey survey = best_survey(sample);
    struct csv_row row;
    if (!survey.count)
        return false;
    for (size_t i = 0; i < survey.count; i++)
        if (*span_trim(survey.starts[i]).at == '+')
            return false;
    size_t first = first_data_row(&survey);
    if (*survey.starts[first].at == '"')
        return true;
    if (!most_agree(&survey))
        return false;
    if (survey.delimiter != ' ')
        return survey.delimiter != '\t' || survey.count > 1;
    /* Words parted by spaces are the notation, unless they stand in columns under a header. */
    survey_row(&survey, first, &row);
    return first > 0 && survey.widths[first - 1] == survey.width && survey.agreeing >= 3 &&
           survey.agreeing > survey.count - first;
}

static void start_data_at(const char *data, struct span sample, struct csv_layout *layout)
{
    layout->data = data;
    for (sample.end = data; sample.at < sample.end; layout->lines++)
        span_take_line(&sample);
}

static void keep_header(const struct csv_row *header, struct csv_layout *layout)
{
    layout->columns = header->count;
    if (layout->column < header->count)
        snprintf(layout->heading, sizeof layout->heading, "%.*s",
                 (int)span_bytes(header->cells[layout->column]), header->cells[layout->column].at);
}

/* Cells that are the name, or failing that, the name in another case. */
static size_t count_matches(const struct csv_row *row, const char *name, size_t *column)
{
    size_t matches = 0;
    for (int pass = 0; pass < 2 && !matches; pass++) {
        for (size_t i = 0; i < row->count; i++) {
            if (span_bytes(row->cells[i]) == strlen(name) &&
                !(pass ? strncasecmp : strncmp)(row->cells[i].at, name, strlen(name))) {
                *column = i;
                matches++;
            }
        }
    }
    return matches;
}

static int refuse_column(const struct survey *survey, const char *problem, struct error *error)
{
    struct csv_row row;
    char cells[400] = "";
    size_t first = first_data_row(survey), bytes = 0;
    bool header = first > 0 && survey->widths[first - 1] >= survey->width;
    survey_row(survey, first - header, &row);
    for (size_t i = 0; i < row.filled && bytes < sizeof cells; i++)
        bytes += (size_t)snprintf(cells + bytes, sizeof cells - bytes, "%s%.*s", i ? ", " : "",
                                  SPAN_QUOTED(row.cells[i]));
    return error_set(error, "%s; pick the page with --column, by name or from 1 to %zu (the %s has: %s)",
                     problem, survey->width, header ? "header" : "first row", cells);
}

/* The header may be written as a comment. */
static int find_named_column(struct span sample, const struct survey *survey, const char *name,
                             struct csv_layout *layout, struct error *error)
{
    struct csv_row row;
    struct error problem;
    for (struct span rest = sample; rest.at < rest.end;) {
        bool comment = starts_with_comment(rest);
        struct span line = rest;
        if (comment) {
            line = span_trim(span_take_line(&rest));
            line.at += *line.at == '#' ? 1 : 2;
        }
        csv_take_row(comment ? &line : &rest, survey->delimiter, &row);
        size_t matches = count_matches(&row, name, &layout->column);
        if (!matches || (survey->width > 1 && row.filled == 1 && row.count < survey->width) ||
            (comment && row.count != survey->width))
            continue;
        start_data_at(rest.at, sample, layout);
        keep_header(&row, layout);
        if (matches == 1)
            return 0;
        error_format(&problem, "line %" PRIu64 ": %zu columns are called '%s'", layout->lines, matches, name);
        return refuse_column(survey, problem.text, error);
    }
    error_format(&problem, "no column is called '%s'", name);
    return refuse_column(survey, problem.text, error);
}

static bool only_first_column_is_filled(const struct survey *survey)
{
    struct csv_row row;
    for (size_t i = first_data_row(survey); i < survey->count; i++) {
        survey_row(survey, i, &row);
        if (row.filled > 1)
            return false;
    }
    return true;
}

/* With no name to look for, the header is told by its words; the user hears of any doubt. */
static size_t guess_start(const struct survey *survey, size_t column)
{
    struct csv_row row;
    size_t first = first_data_row(survey);
    for (size_t i = 0; i <= first; i++) {
        survey_row(survey, i, &row);
        if (row.count >= survey->width && span_is_heading(row.cells[column]) && !has_number(&row))
            return i + 1;
    }
    if (!has_number(&row)) {
        if (survey->count == 1)
            return first + 1;
        warn_user(
            "the row that starts with '%.*s' is taken as a request; if it is a header, give --column NAME or "
            "--skip",
            SPAN_QUOTED(row.cells[0]));
    } else if (first > 1) {
        survey_row(survey, first - 2, &row);
        if (row.filled >= survey->width)
            warn_user("%zu rows without numbers are taken as titles and headers; --skip N overrides that",
                      first);
    }
    return first;
}

int csv_find_layout(struct span sample, const struct trace_options *options, struct csv_layout *layout,
                    struct error *error)
{
    struct survey survey = best_survey(sample);
    *layout = (struct csv_layout){ .delimiter = survey.delimiter, .data = sample.at };
    if (!survey.count)
        return 0;
    const char *name = options->column;
    uint64_t number = 1;
    if (name && !span_number((struct span){ name, name + strlen(name) }, 10, &number))
        return find_named_column(sample, &survey, name, layout, error);
    if (!name && !only_first_column_is_filled(&survey))
        return refuse_column(&survey, "this is a table", error);
    if (!number || number > survey.width)
        return refuse_column(&survey, "there is no column of that number", error);
    layout->column = number - 1;
    size_t first = options->skip_given ? 0 : guess_start(&survey, layout->column);
    start_data_at(first < survey.count ? survey.starts[first].at : sample.end, sample, layout);
    if (first > 0 && survey.widths[first - 1] >= survey.width) {
        struct csv_row header;
        survey_row(&survey, first - 1, &header);
        keep_header(&header, layout);
    }
    return 0;
}
