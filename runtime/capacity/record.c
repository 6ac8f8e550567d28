/* csv:FILE[,A,B[,T]]: a record of a machine's memory over time, as a schedule. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/base/text.h"
#include "runtime/capacity/record_layout.h"
#include "runtime/capacity/steps.h"

#define DAY_SECONDS 86400.0L

struct sample {
    double seconds; /* since the first row */
    double amount;
};

struct record {
    const char *path;
    struct record_layout layout;
    struct record_row row;
    char *joined; /* a row of several lines */
    struct sample *samples;
    size_t count, room;
    long double first_seconds;
    bool has_percentages;
};

struct scaling {
    bool has_range, has_length, repeats;
    uint64_t from_pages, to_pages;
    struct moment length;
};

static int explain_cell(enum cell_result result, const char *cell, const char *wanted, struct error *error)
{
    if (result == CELL_UNCLEAR_MARK)
        return error_set(error, "'%.80s' can be read in two ways; add decimal=point or decimal=comma", cell);
    if (result == CELL_UNCLEAR_DATE)
        return error_set(error, "the date '%.80s' can be read in two ways; add dates=dmy or dates=mdy", cell);
    return error_set(error,
                     "'%.80s' is not %s; mend the row, or choose other columns with column= and time=", cell,
                     wanted);
}

/* Time since 1970 shows its unit by its size. */
static long double tick_of(long double number)
{
    return number > 1e17L ? 1e-9L : number > 1e14L ? 1e-6L : number > 1e11L ? 1e-3L : 1;
}

static int read_seconds(struct record *record, double *seconds, struct error *error)
{
    struct record_layout *layout = &record->layout;
    struct cell_time time;
    char cell[200];
    snprintf(cell, sizeof cell, "%s%s%s", record_cell(&record->row, layout->time_column),
             layout->joins_clock ? " " : "",
             layout->joins_clock ? record_cell(&record->row, layout->time_column + 1) : "");
    enum cell_result result = cell_read_time(cell, &layout->habits, &time);
    if (result != CELL_READ)
        return explain_cell(result, cell, "a time", error);
    if (!time.has_date && !time.has_clock && !time.has_unit)
        time.seconds *= layout->tick_seconds > 0 ? layout->tick_seconds : tick_of(time.seconds);
    if (!record->count)
        record->first_seconds = time.seconds;
    time.seconds -= record->first_seconds;
    /* A time of day starts again at midnight. */
    if (time.has_clock && !time.has_date && record->count)
        time.seconds +=
            DAY_SECONDS * roundl((record->samples[record->count - 1].seconds - time.seconds) / DAY_SECONDS);
    *seconds = (double)time.seconds;
    return 0;
}

/* Rows may run forwards or backwards in time, but not both. */
static int add_sample(struct record *record, struct sample sample, struct error *error)
{
    if (record->count) {
        const struct sample *last = &record->samples[record->count - 1];
        if (sample.seconds == last->seconds && sample.amount == last->amount)
            return 0;
        if (sample.seconds == last->seconds || (sample.seconds - last->seconds) * last->seconds < 0)
            return error_set(error,
                             "its time is out of order, or that of the row before; keep one series and sort "
                             "it, or add time=none to space the rows evenly");
    }
    if (record->count == SCHEDULE_MAX_STEPS)
        return error_set(error, "a record may have %d rows at most; thin it out", SCHEDULE_MAX_STEPS);
    if (record->count == record->room) {
        record->room = 2 * record->room + 64;
        record->samples = must_reallocate(record->samples, record->room, sizeof *record->samples);
    }
    record->samples[record->count++] = sample;
    return 0;
}

static int read_row(struct record *record, const char *line, struct error *error)
{
    const struct record_layout *layout = &record->layout;
    long double amount;
    record_split(line, layout->delimiter, &record->row);
    const char *cell = record_cell(&record->row, layout->memory_column);
    /* The heading comes again where files were joined. */
    if (cell_is_gap(cell) || strcmp(cell, layout->memory_heading) == 0)
        return 0;
    enum cell_result result = cell_read_amount(cell, &layout->habits, &amount);
    if (result != CELL_READ)
        return explain_cell(result, cell, "a size", error);
    record->has_percentages |= strchr(cell, '%') != NULL;
    struct sample sample = { (double)record->count,
                             (double)(strpbrk(cell, "BbKkMmGgTtPp") ? amount : amount * layout->unit_bytes) };
    if (layout->time_column != RECORD_NO_COLUMN && read_seconds(record, &sample.seconds, error) < 0)
        return -1;
    return add_sample(record, sample, error);
}

static int take_row(struct record *record, const char *line, uint64_t number, struct error *error)
{
    if (read_row(record, line, error) < 0)
        return error_set(error, "line %" PRIu64 ": %s", number, error->text);
    return 0;
}

static bool has_open_quote(const char *text)
{
    bool is_open = false;
    for (; (text = strchr(text, '"')); text++)
        is_open = !is_open;
    return is_open;
}

/* A quoted cell may hold line ends. */
static int join_quoted_lines(struct record *record, struct text_reader *reader, char **line,
                             struct error *error)
{
    uint64_t first = text_line_number(reader);
    size_t length = 0;
    for (bool is_open = false;;) {
        record->joined = must_reallocate(record->joined, length + strlen(*line) + 2, 1);
        length += (size_t)sprintf(record->joined + length, "%s ", *line);
        if (!(is_open ^= has_open_quote(*line)))
            break;
        if (length > TEXT_MAX_LINE_BYTES || text_next_line(reader, line, error) <= 0)
            return error_set(error, "line %" PRIu64 ": a quote is never closed; mend the row", first);
    }
    *line = record->joined;
    return 1;
}

/* A first comment that looks like a row of headings, as numpy and sadf write it, is kept as one. */
static int next_line(struct record *record, struct text_reader *reader, char **line, struct error *error)
{
    int result;
    while ((result = text_next_line(reader, line, error)) > 0) {
        char *start = *line + strspn(*line, " ");
        if (*start == '#' && !cell_is_spreadsheet_error(start)) {
            if (text_line_number(reader) > 1 || !strpbrk(start, ",;\t") || has_open_quote(start))
                continue;
            *line = start + 1;
        }
        if ((*line)[strspn(*line, ",;| \t\"")])
            return has_open_quote(*line) ? join_quoted_lines(record, reader, line, error) : 1;
    }
    return result;
}

static int read_head(struct record *record, struct text_reader *reader, struct error *error)
{
    char *lines[RECORD_SAMPLE_LINES], *line;
    uint64_t numbers[RECORD_SAMPLE_LINES];
    size_t count = 0;
    int result = 0;
    while (count < RECORD_SAMPLE_LINES && (result = next_line(record, reader, &line, error)) > 0) {
        numbers[count] = text_line_number(reader);
        lines[count++] = text_format("%s", line);
    }
    if (result >= 0 && count)
        result = record_find_layout(lines, count, &record->layout, error);
    for (size_t i = 0; i < count; i++) {
        if (result >= 0 && i >= record->layout.first_data_line)
            result = take_row(record, lines[i], numbers[i], error);
        free(lines[i]);
    }
    return result;
}

static int read_record(struct record *record, struct error *error)
{
    struct text_reader *reader = text_open(record->path, error);
    if (!reader)
        return -1;
    int result = read_head(record, reader, error);
    for (char *line; result >= 0 && (result = next_line(record, reader, &line, error)) > 0;)
        result = take_row(record, line, text_line_number(reader), error);
    text_close(reader);
    if (result == 0 && record->count < 2)
        return error_set(error, "the file has %s; give rows of a time and a size",
                         record->count ? "one row" : "no rows");
    return result;
}

static int take_habit(struct spec_fields *fields, const char *name, const char *const values[2],
                      const char *codes, char *habit, struct error *error)
{
    const char *value = steps_take_option(fields, name);
    if (!value)
        return 0;
    if (strcmp(value, values[0]) != 0 && strcmp(value, values[1]) != 0)
        return error_set(error, "%s must be %s or %s", name, values[0], values[1]);
    *habit = codes[strcmp(value, values[0]) != 0];
    return 0;
}

static int take_fields(struct record *record, struct scaling *scaling, struct spec_fields *fields,
                       const struct schedule_options *options, struct error *error)
{
    struct cell_habits *habits = &record->layout.habits;
    record->layout.wanted_column = steps_take_option(fields, "column");
    record->layout.wanted_time = steps_take_option(fields, "time");
    scaling->repeats = steps_take_option(fields, "repeat") != NULL;
    if (take_habit(fields, "decimal", (const char *[]){ "point", "comma" }, ".,", &habits->decimal_mark,
                   error) < 0 ||
        take_habit(fields, "dates", (const char *[]){ "dmy", "mdy" }, "dm", &habits->date_order, error) < 0)
        return -1;
    if (fields->count != 1 && fields->count != 3 && fields->count != 4)
        return error_set(
            error, "csv takes a file, two sizes and perhaps a length, as in csv:memory.csv,16M,64M,30s");
    record->path = fields->field[0];
    scaling->has_range = fields->count > 1;
    scaling->has_length = fields->count > 3;
    if (scaling->has_range && (steps_parse_size(fields->field[1], options, &scaling->from_pages, error) < 0 ||
                               steps_parse_size(fields->field[2], options, &scaling->to_pages, error) < 0))
        return -1;
    if (max_u64(scaling->from_pages, scaling->to_pages) == SIZE_UNLIMITED)
        return error_set(error, "a record cannot be scaled to max; give a size");
    return scaling->has_length ? steps_parse_moment(fields->field[3], options, &scaling->length, error) : 0;
}

/* A spreadsheet may save a date as the days since 1900. */
static bool may_count_days(const struct record *record)
{
    double mean_gap = fabs(record->samples[record->count - 1].seconds) / (double)(record->count - 1);
    return record->first_seconds > 36500 && record->first_seconds < 60000 && mean_gap < 0.05;
}

/* The last row lasts for as long as the others do on average. */
static int scale(struct schedule *schedule, const struct record *record, const struct scaling *scaling,
                 struct error *error)
{
    const struct sample *samples = record->samples;
    double least = INFINITY, most = 0, span = samples[record->count - 1].seconds;
    for (size_t i = 0; i < record->count; i++) {
        least = fmin(least, samples[i].amount);
        most = fmax(most, samples[i].amount);
    }
    double seconds = fabs(span) * (double)record->count / (double)(record->count - 1);
    double length = scaling->has_length ? (double)scaling->length.when : seconds * (double)NS_PER_SECOND;
    schedule->clock = scaling->length.clock;
    if (!scaling->has_length && record->layout.time_column == RECORD_NO_COLUMN)
        return error_set(
            error, "no column holds the time; name one with time=, or give a length, as in 16M,64M,30s");
    if (!scaling->has_length && may_count_days(record))
        return error_set(
            error, "its times may be seconds or a spreadsheet's days; give a length, as in 16M,64M,30s");
    if (!scaling->has_range && (record->has_percentages || most < (double)PAGE_BYTES || most > 0x1p62))
        return error_set(error,
                         "its values are not sizes in bytes; give a range to scale them to, like 16M,64M");
    if (length < (schedule->clock == SCHEDULE_TIME ? 2.0 * (double)NS_PER_MS : 2) || length > 0x1p62)
        return error_set(error,
                         "it must last between 2ms and 100 years; give such a length after the two sizes");
    for (size_t i = 0; i < record->count; i++) {
        const struct sample *sample = &samples[span < 0 ? record->count - 1 - i : i];
        double share = most > least ? (sample->amount - least) / (most - least) : 1;
        double when = fmin(round((sample->seconds - fmin(span, 0)) / seconds * length), length - 1);
        steps_add(schedule, (uint64_t)when,
                  scaling->has_range ? steps_between(scaling->from_pages, scaling->to_pages, share)
                                     : (uint64_t)sample->amount / PAGE_BYTES);
    }
    schedule->period = scaling->repeats ? (uint64_t)round(length) : 0;
    return 0;
}

int record_build(struct schedule *schedule, struct spec_fields *fields,
                 const struct schedule_options *options, struct error *error)
{
    struct record record = { .count = 0 };
    struct scaling scaling = { .length.clock = SCHEDULE_TIME };
    bool built = take_fields(&record, &scaling, fields, options, error) == 0 &&
                 read_record(&record, error) == 0 && scale(schedule, &record, &scaling, error) == 0;
    free(record.row.text);
    free(record.joined);
    free(record.samples);
    return built ? 0 : -1;
}
