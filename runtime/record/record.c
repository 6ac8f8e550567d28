#include "runtime/record/record.h"

#include <inttypes.h>
#include <stdlib.h>

#include "runtime/record/prometheus.h"
#include "runtime/record/series.h"
#include "runtime/record/sizes.h"
#include "runtime/record/times.h"

struct reading {
    const struct record_options *options;
    struct record *record;
    struct table table;
    struct cell_habits habits;
    struct sizes sizes;
    struct times times;
    struct series *series;
    uint64_t disorder_line; /* the first whose time is out of order, or 0 */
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

/* Rows may run forwards or backwards in time, but not both. Those that do are read on, since the cause may be
 * that they are of several series. */
static int add_sample(struct reading *reading, struct record_sample sample, struct error *error)
{
    struct record *record = reading->record;
    if (record->count) {
        const struct record_sample *last = &record->samples[record->count - 1];
        if (sample.seconds == last->seconds && sample.amount == last->amount) {
            note_leave_out(&record->note, "that came twice", 1);
            return 0;
        }
        if (!reading->disorder_line &&
            (sample.seconds == last->seconds || (sample.seconds - last->seconds) * last->seconds < 0))
            reading->disorder_line = reading->table.line;
    }
    if (record->count == RECORD_MAX_ROWS)
        return error_set(error, "a record may have %d rows at most; thin it out", RECORD_MAX_ROWS);
    if (record->count == record->room) {
        record->room = 2 * record->room + 64;
        record->samples = must_reallocate(record->samples, record->room, sizeof *record->samples);
    }
    record->samples[record->count++] = sample;
    return 0;
}

/* sysstat's "Average:" comes in every language. */
static bool is_summary(const struct reading *reading)
{
    const struct table *table = &reading->table;
    struct span first = table->row.cells[0];
    for (size_t i = 0; i < table->filter_count; i++)
        if (!table->filters[i].column)
            return false;
    return cell_is_total(first) ||
           (!reading->times.column && span_bytes(first) && first.end[-1] == ':' && !cell_is_value(first));
}

static bool is_restart(const struct table_row *row)
{
    return strstr(row_join(row, 1, 3).text, "LINUX RESTART") != NULL;
}

static bool skips_row(struct reading *reading)
{
    struct table *table = &reading->table;
    struct span cell = row_cell(&table->row, reading->sizes.column);
    bool is_odd = !span_is_made_of(cell, "0123456789.");
    if (is_odd && table_skips_heading(table, reading->sizes.column))
        return true;
    const char *why = is_summary(reading)                 ? "of totals"
                      : is_odd && is_restart(&table->row) ? "that mark a restart"
                      : is_odd && cell_is_gap(cell)       ? "with no value"
                                                          : NULL;
    if (why)
        note_leave_out(table->note, why, 1);
    return why;
}

/* "1,024" without its quotes. */
static bool splits_number(const struct reading *reading)
{
    const struct table *table = &reading->table;
    struct span next = row_cell(&table->row, reading->sizes.column + 1);
    return table->survey.delimiter == ',' && table->survey.header.count && !table->survey.header_is_comment &&
           table->row.filled > table->survey.header.count && span_bytes(next) == 3 &&
           span_is_made_of(next, "0123456789");
}

static int take_row(struct reading *reading, struct error *error)
{
    const struct table_row *row = &reading->table.row;
    struct span_text cell;
    struct record_sample sample = { (double)reading->record->count, 0 };
    if (skips_row(reading))
        return 0;
    if (splits_number(reading))
        return error_set(error,
                         "%zu cells, but the header has %zu; put quotes around a cell that holds a ','",
                         row->filled, reading->table.survey.header.count);
    enum cell_result result = sizes_read(&reading->sizes, row, &reading->habits, &cell, &sample.amount);
    if (result != CELL_READ)
        return explain_cell(result, cell.text, "a size", error);
    result = times_read(&reading->times, row, &reading->habits, &cell, &sample.seconds);
    if (result != CELL_READ)
        return explain_cell(result, cell.text, "a time", error);
    series_add(reading->series, row, sample.amount);
    return add_sample(reading, sample, error);
}

/* "1,234" is clear beside a comma as the delimiter, and "1.234" beside anything but a semicolon. */
static void learn_habits(const struct table *table, struct cell_habits *habits)
{
    char delimiter = table->survey.delimiter;
    bool has_comma = false;
    for (size_t i = 0; i < table->sample_count; i++) {
        for (size_t column = 0; column < table->sample[i]->filled; column++) {
            struct span_text cell = span_text(table->sample[i]->cells[column]);
            cell_learn_habits(cell.text, habits);
            has_comma |= (delimiter != ',' || table->model->count == 1) && strchr(cell.text, ',');
        }
    }
    if (!habits->decimal_mark && delimiter != ';' && !has_comma)
        habits->decimal_mark = '.';
}

static int choose_columns(struct reading *reading, const struct monitor *monitor, struct error *error)
{
    const struct record_options *options = reading->options;
    struct table *table = &reading->table;
    if (table_filter(table, &options->filters, "where=", error))
        return -1;
    learn_habits(table, &reading->habits);
    if (times_choose(&reading->times, table, options, error) ||
        sizes_choose(&reading->sizes, table, monitor, options, &reading->times, error))
        return -1;
    reading->times.is_ignored |= reading->times.column == reading->sizes.column;
    return 0;
}

static int read_rows(struct reading *reading, struct error *error)
{
    struct table *table = &reading->table;
    const struct record *record = reading->record;
    int got;
    while ((got = table_next(table, error)) > 0 && !(got = take_row(reading, error)))
        continue;
    if (got < 0)
        return error_set(error, "line %" PRIu64 ": %s", table->line, error->text);
    if (!reading->options->is_one_series && series_check(reading->series, reading->disorder_line, error))
        return -1;
    if (reading->disorder_line)
        return error_set(error,
                         "line %" PRIu64
                         ": its time is out of order, or that of the row before; keep one series "
                         "with where=COLUMN=VALUE and sort it, or add time=none to space the rows evenly",
                         reading->disorder_line);
    if (record->count < 2)
        return error_set(error, "the file has %s%s", record->count ? "one row" : "no rows",
                         table->filter_count ? " with such a value; check where="
                                             : "; give rows of a time and a size");
    return 0;
}

/* So that one message asks for both, where the rows are of several series and the column is unclear too. */
static int ask_for_series_too(struct reading *reading, const struct monitor *monitor, struct error *error)
{
    const struct table *table = &reading->table;
    struct error question;
    reading->series = series_create(table, monitor, &reading->times, TABLE_NO_COLUMN);
    for (size_t i = 0; i < table->sample_count; i++)
        series_add(reading->series, table->sample[i], 0);
    if (!reading->options->is_one_series && series_check(reading->series, false, &question))
        error_format(error, "%s. Also, %s", question.text, error->text);
    return -1;
}

static int read_table(struct reading *reading, const struct monitor *monitor, struct error *error)
{
    const struct record_options *options = reading->options;
    struct table *table = &reading->table;
    struct record *record = reading->record;
    for (const struct survey_line *line = table->survey.lines;
         line < table->survey.lines + table->survey.count; line++)
        if (line->row.has_open_quote && !line->is_comment && table->input->ended)
            return error_set(error, "line %" PRIu64 ": a quote is never closed; mend the row",
                             line->lines_above + 1);
    if (strchr(row_join(&table->survey.header, 0, table->survey.header.count).text, '\033'))
        return error_set(error,
                         "the header holds a terminal's colour codes; save the record without colours");
    if (!table->sample_count || (table->survey.count == 1 && !row_values(table->model)))
        return error_set(error, "the file has no rows; give rows of a time and a size");
    if (choose_columns(reading, monitor, error))
        return ask_for_series_too(reading, monitor, error);
    reading->series = series_create(table, monitor, &reading->times, reading->sizes.column);
    if (monitor)
        note_add(&record->note, "read as the output of %s", monitor->name);
    else
        note_add(&record->note, "read as a table parted by %s", table_delimiter_name(table));
    if (read_rows(reading, error) || sizes_settle(&reading->sizes, table, options, error))
        return -1;
    return times_settle(&reading->times, table, options, error);
}

static int check_text(const struct input *input, struct error *error)
{
    if (memchr(input->at, 0, input_waiting(input)))
        return error_set(error,
                         "this is binary data; give a plain text file, such as 'sar -r -f FILE' prints");
    return 0;
}

int record_read(const struct record_options *options, struct record *record, struct error *error)
{
    struct text_reader *text = text_open(options->path, error);
    if (!text)
        return -1;
    struct reading reading = { options, record, .habits = options->habits, .times.column = TABLE_NO_COLUMN };
    struct survey_options layout = { .column = options->column };
    struct input *input = input_of_text(text);
    char *converted = NULL;
    int result = input_fill(input, INPUT_SAMPLE_BYTES, error) ? -1 : check_text(input, error);
    if (!result && prometheus_looks_like(input) && !(result = prometheus_convert(input, &converted, error))) {
        input_close(input);
        input = input_of_text(text_open_memory(converted, strlen(converted), options->path));
    }
    if (!result)
        result = table_open(&reading.table, input, &layout, &record->note, error);
    if (!result)
        result = read_table(&reading, converted ? &monitor_prometheus : monitor_of(&reading.table), error);
    series_destroy(reading.series);
    table_close(&reading.table);
    input_close(input);
    free(converted);
    return result;
}
