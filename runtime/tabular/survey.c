#include "runtime/tabular/survey.h"

#include <ctype.h>
#include <stdlib.h>

#include "runtime/base/error.h"
#include "runtime/tabular/cell.h"
#include "runtime/tabular/heading.h"

enum { SURVEY_ROWS = 200 };

/* How well a delimiter parts the sample. */
struct fit {
    char delimiter;
    size_t rows;
    size_t agreeing; /* rows of the commonest width above 1 */
    size_t valued;   /* rows with a value */
    size_t rich;     /* rows with two or more */
};

static const struct table_row no_row;

static bool is_remark(struct span line)
{
    return span_is_comment(line) && (*line.at != '#' || span_bytes(line) == 1 || is_blank(line.at[1]));
}

static void drop_lines(struct survey *survey)
{
    while (survey->count)
        row_free(&survey->lines[--survey->count].row);
}

/* What may be a comment counts as one for now, unless that leaves no data. */
static void cut_lines(struct survey *survey, struct span rest, char delimiter)
{
    size_t rows = 0, values = 0;
    drop_lines(survey);
    survey->delimiter = delimiter;
    for (uint64_t above = 0; rest.at < rest.end && rows < SURVEY_ROWS;) {
        struct span after = rest;
        struct survey_line line = { .text = span_take_line(&after), .lines_above = above };
        struct span alone = line.text;
        line.is_comment = span_is_comment(span_trim(line.text));
        row_cut(line.is_comment ? &alone : &rest, delimiter, &line.row);
        rest = line.is_comment ? after : rest;
        above += line.row.lines;
        if (row_is_blank(&line.row)) {
            row_free(&line.row);
            continue;
        }
        line.values = row_values(&line.row);
        rows += !line.is_comment;
        values += line.is_comment ? 0 : line.values;
        if (survey->count == survey->room) {
            survey->room = 2 * survey->room;
            survey->lines = must_reallocate(survey->lines, survey->room, sizeof *survey->lines);
        }
        survey->lines[survey->count++] = line;
    }
    for (size_t i = 0; i < survey->count && rows <= 1 && !values; i++) {
        struct survey_line *line = &survey->lines[i];
        if (line->is_comment && line->values && rows + (delimiter != ' ') &&
            !is_remark(span_trim(line->text)))
            line->is_comment = false;
    }
}

/* The rows of that width, or their values. */
static size_t weigh_width(const struct survey *survey, size_t width, bool by_values)
{
    size_t weight = 0;
    for (const struct survey_line *line = survey->lines; line < survey->lines + survey->count; line++)
        if (!line->is_comment && line->row.count == width)
            weight += by_values ? line->values : 1;
    return weight;
}

static struct fit try_delimiter(struct survey *survey, struct span sample, char delimiter)
{
    struct fit fit = { .delimiter = delimiter };
    cut_lines(survey, sample, delimiter);
    for (size_t i = 0; i < survey->count && fit.rows < SURVEY_ROWS; i++) {
        const struct survey_line *line = &survey->lines[i];
        if (line->is_comment)
            continue;
        size_t agreeing = line->row.count > 1 ? weigh_width(survey, line->row.count, false) : 0;
        fit.agreeing = agreeing > fit.agreeing ? agreeing : fit.agreeing;
        fit.rows++;
        fit.valued += line->values > 0;
        fit.rich += line->values > 1;
    }
    return fit;
}

static bool is_regular(struct fit fit)
{
    return 2 * fit.agreeing > fit.rows;
}

static bool is_rich(struct fit fit)
{
    return fit.rich && 3 * fit.rich >= fit.rows;
}

static bool commas_are_within_numbers(const struct survey *survey)
{
    for (const struct survey_line *line = survey->lines; line < survey->lines + survey->count; line++)
        for (const char *c = line->text.at + 1; line->values > 1 && c + 1 < line->text.end; c++)
            if (*c == ',' && !(isdigit((unsigned char)c[-1]) && isdigit((unsigned char)c[1])))
                return false;
    return true;
}

/* On a tie the comma loses, since it also comes inside numbers and names. Blanks are the last resort. */
static struct fit choose_delimiter(struct survey *survey, struct span sample)
{
    struct fit best = try_delimiter(survey, sample, '\t'), other = best;
    for (const char *delimiter = ";|,"; *delimiter; delimiter++) {
        other = try_delimiter(survey, sample, *delimiter);
        best = other.agreeing > best.agreeing ? other : best;
    }
    struct fit commas = other, blanks = try_delimiter(survey, sample, ' ');
    if (is_rich(blanks) && blanks.rich > best.rich && blanks.agreeing > best.agreeing)
        return blanks;
    if (is_rich(best))
        return best;
    if (is_rich(blanks) &&
        (!is_regular(best) || (best.delimiter == ',' && commas_are_within_numbers(survey)) ||
         (best.delimiter == '\t' && blanks.agreeing >= best.agreeing)))
        return blanks;
    if (is_regular(best))
        return best;
    /* "512 MiB" is one cell. */
    if (is_regular(blanks) && (!commas.valued || commas.valued < blanks.valued))
        return blanks;
    return best.agreeing > 1 ? best : commas;
}

/* The usual width is the one that holds the most values, or in a table of words the most rows. */
static const struct survey_line *find_model(const struct survey *survey)
{
    const struct survey_line *model = NULL;
    size_t best = 0;
    for (int by_values = 1; by_values >= 0 && !best; by_values--) {
        for (const struct survey_line *line = survey->lines; line < survey->lines + survey->count; line++) {
            size_t weight = line->is_comment ? 0 : weigh_width(survey, line->row.count, by_values);
            if (weight > best || (best && weight == best && line->values > model->values)) {
                best = weight;
                model = line;
            }
        }
    }
    return model;
}

static bool begins_another_row(const struct survey *survey, struct span cell)
{
    for (const struct survey_line *line = survey->lines; line < survey->lines + survey->count; line++)
        if (span_equals(row_cell(&line->row, 0), cell))
            return true;
    return false;
}

/* A '#' before what the first column holds anyway has put the row out of use. */
static bool is_row_with_hash(const struct survey *survey, const struct table_row *row)
{
    const struct table_row *model = survey->model;
    if (!row->count || row->count != model->count)
        return false;
    struct span first = row->cells[0], after = { first.at + 1, first.end };
    bool among_values = cell_is_value(model->cells[0]);
    if (row->count == 1)
        return survey->words_are_data && !among_values && !memchr(first.at, ' ', span_bytes(first)) &&
               !span_is_made_of(first, "#-=");
    if (!row_values(row) && row_values(model) && (among_values || survey->delimiter == ' '))
        return false;
    if (among_values)
        return span_bytes(after) && !cell_is_value(after) &&
               (survey->delimiter != ' ' || span_is_made_of(after, "#"));
    return survey->first_column_is_wanted || !begins_another_row(survey, after);
}

bool survey_is_comment(const struct survey *survey, struct span line)
{
    line = span_trim(line);
    if (!span_is_comment(line) || is_remark(line))
        return span_is_comment(line);
    struct table_row row = { 0 };
    row_cut(&line, survey->delimiter, &row);
    bool is_row = is_row_with_hash(survey, &row);
    row_free(&row);
    return !is_row;
}

/* What a row has in the columns where the model has values. */
struct likeness {
    size_t values, words;
};

static struct likeness compare_with_model(const struct survey *survey, const struct table_row *row)
{
    struct likeness likeness = { 0, 0 };
    for (size_t column = 0; column < row->filled; column++) {
        struct span cell = row->cells[column];
        if (!cell_is_value(row_cell(survey->model, column)) || cell_is_gap(cell) ||
            span_is_spreadsheet_error(cell) || span_is_made_of(cell, "#"))
            continue;
        likeness.values += cell_is_value(cell);
        likeness.words += !cell_is_value(cell);
    }
    return likeness;
}

static bool is_title(const struct survey *survey, const struct table_row *row)
{
    const struct table_row *model = survey->model;
    struct likeness likeness = compare_with_model(survey, row);
    if (cell_is_value(row->cells[0]))
        return false;
    return (row->filled == 1 && model->filled > 1) || (row->count < model->count && !likeness.values) ||
           (row->count != model->count && likeness.words);
}

/* sar begins its header with the time, and a column may be called 2024. */
static bool is_heading_row(const struct survey *survey, const struct table_row *row)
{
    struct likeness likeness = compare_with_model(survey, row);
    return likeness.words > likeness.values ||
           (likeness.words && heading_mentions(span_text(row->cells[0]).text, "time* date*"));
}

/* Down to the first row that is surely data, then up again over those that are data with a flaw. */
static size_t find_first_data(const struct survey *survey, size_t model)
{
    const struct survey_line *lines = survey->lines;
    size_t first = 0;
    for (bool below_header = false; first < model; first++) {
        if (lines[first].is_comment || is_title(survey, &lines[first].row))
            continue;
        struct likeness likeness = compare_with_model(survey, &lines[first].row);
        if (!lines[model].values || (likeness.values && (!likeness.words || below_header)))
            break;
        below_header |= !lines[first].values && survey->delimiter != ' ';
    }
    for (size_t i = first; i-- > 0;) {
        if (lines[i].is_comment)
            continue;
        if (is_title(survey, &lines[i].row) || is_heading_row(survey, &lines[i].row))
            break;
        first = i;
    }
    return first;
}

/* Between blanks, one heading may stand over a date and its time of day, and none over the rows' labels. */
static void line_up(struct table_row *header, const struct table_row *data, bool is_indented)
{
    for (size_t column = 0; column < header->count && header->count < data->count; column++)
        for (size_t cells = row_time_cells(data, column); cells > 1 && header->count < data->count; cells--)
            row_insert(header, ++column, span_of(""));
    if (header->count + 1 == data->count && !cell_is_value(data->cells[0]) &&
        (is_indented || (span_bytes(data->cells[0]) && data->cells[0].end[-1] == ':')))
        row_insert(header, 0, span_of("kind"));
}

/* Makes the line the header, and says whether it is as wide as the data. */
static bool try_header(struct survey *survey, size_t index, struct table_row *header)
{
    const struct survey_line *line = &survey->lines[index];
    const struct table_row *model = survey->model;
    struct span text = span_trim(line->text);
    if (line->is_comment)
        text.at += *text.at == '#' ? 1 : 2;
    else
        text = (struct span){ line->text.at, line->text.at + strlen(line->text.at) };
    row_cut(&text, survey->delimiter, header);
    if (survey->delimiter == ' ' && header->count > 1 && survey->first_data < survey->count)
        line_up(header, &survey->lines[survey->first_data].row, is_blank(*line->text.at));
    if (line->is_comment && (row_values(header) || header->has_open_quote))
        return false;
    return header->count == model->count && (header->filled > 1 || model->filled == 1);
}

static bool is_row_of_units(const struct table_row *row)
{
    for (size_t column = 0; column < row->filled; column++)
        if (!heading_has_only(
                span_text(row->cells[column]).text,
                "s sec secs second* ms us ns min h hh mm ss utc b k m g kb kib mb mib gb gib bytes"))
            return false;
    return true;
}

/* The lowest line that is as wide as the data, failing that such a comment, and failing that the widest. */
static void guess_header(struct survey *survey)
{
    const struct survey_line *lines = survey->lines, *widest = NULL;
    for (int comments = 0; comments < 2; comments++) {
        for (size_t i = survey->first_data; i-- > 0;) {
            if (lines[i].is_comment != comments)
                continue;
            if (!try_header(survey, i, &survey->header)) {
                if (!comments && lines[i].row.filled > (widest ? widest->row.filled : 1))
                    widest = &lines[i];
                continue;
            }
            survey->header_is_comment = comments;
            if (i && !lines[i - 1].is_comment && is_row_of_units(&survey->header)) {
                struct table_row upper = { 0 };
                if (try_header(survey, i - 1, &upper)) {
                    survey->units = survey->header;
                    survey->header = upper;
                } else {
                    row_free(&upper);
                }
            }
            return;
        }
    }
    if (widest && (survey->delimiter != ' ' || widest + 1 == lines + survey->first_data))
        try_header(survey, (size_t)(widest - lines), &survey->header);
    else
        row_free(&survey->header);
}

size_t survey_count_named(const struct table_row *row, struct span name, size_t *column)
{
    size_t matches = 0;
    for (int pass = 0; pass < 2 && !matches; pass++) {
        for (size_t i = 0; i < row->count; i++) {
            struct span cell = row->cells[i];
            cell.at += pass && span_bytes(cell) == span_bytes(name) + 1 && *cell.at == '#';
            if (span_bytes(cell) == span_bytes(name) &&
                !(pass ? strncasecmp : strncmp)(cell.at, name.at, span_bytes(name))) {
                *column = i;
                matches++;
            }
        }
    }
    return matches;
}

/* In a table of words, only the name of a column shows which row is the header. */
static void find_named_header(struct survey *survey, const struct survey_options *options)
{
    const struct table_row *model = survey->model;
    struct table_row row = { 0 };
    uint64_t number = 1;
    size_t column, end = survey->first_data + 1;
    bool is_name = options->column && !span_number(span_of(options->column), 10, &number);
    if (is_name && !row_values(model))
        end = survey->count;
    for (size_t i = 0; i < end && i < survey->count; i++) {
        bool is_comment = survey->lines[i].is_comment, fits = try_header(survey, i, &row);
        bool found = is_name ? (fits || (!is_comment && (row.filled > 1 || model->count == 1))) &&
                                   survey_count_named(&row, span_of(options->column), &column)
                             : options->usual_headings && fits && !is_comment && !row_values(&row) &&
                                   span_is_among(row_cell(&row, number - 1), options->usual_headings);
        /* A title may hold the name too. */
        if (!found ||
            (!fits && survey_count_named(&survey->header, span_of(options->column), &column) &&
             survey->header.count == model->count) ||
            (i == survey->first_data && row_values(&row) && !compare_with_model(survey, &row).words))
            continue;
        if (is_comment && !survey->header_is_comment && is_name &&
            survey_count_named(&survey->header, span_of(options->column), &column))
            continue;
        row_free(&survey->header);
        survey->header = row;
        survey->header_is_comment = is_comment;
        survey->header_is_named = true;
        if ((options->words_are_data && !survey->units.count) || survey->first_data <= i)
            survey->first_data = i + 1;
        return;
    }
    row_free(&row);
}

void survey_take(struct survey *survey, struct span sample, const struct survey_options *options)
{
    size_t bytes = span_bytes(sample), column = 0;
    *survey = (struct survey){ .text = must_allocate(bytes + 1, 1), .model = &no_row };
    survey->lines = must_allocate(survey->room = 64, sizeof *survey->lines);
    memcpy(survey->text, sample.at, bytes);
    sample = (struct span){ survey->text, survey->text + bytes };
    struct fit fit = choose_delimiter(survey, sample);
    cut_lines(survey, sample, fit.delimiter);
    survey->is_regular = is_regular(fit);
    survey->words_are_data = options->words_are_data;
    const struct survey_line *model = find_model(survey);
    if (!model)
        return;
    survey->model = &model->row;
    for (struct survey_line *line = survey->lines; line < survey->lines + survey->count; line++)
        if (line->is_comment && (model->values || line > model))
            line->is_comment = survey_is_comment(survey, line->text);
    uint64_t number = 0;
    bool is_name = options->column && !span_number(span_of(options->column), 10, &number);
    if (!options->has_no_titles || is_name) {
        survey->first_data = find_first_data(survey, (size_t)(model - survey->lines));
        guess_header(survey);
        find_named_header(survey, options);
    }
    survey->first_column_is_wanted =
        is_name ? survey_count_named(&survey->header, span_of(options->column), &column) && !column
                : number == 1;
}

void survey_free(struct survey *survey)
{
    drop_lines(survey);
    row_free(&survey->header);
    row_free(&survey->units);
    free(survey->lines);
    free(survey->text);
}
