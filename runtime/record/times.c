#include "runtime/record/times.h"

#include <math.h>
#include <stdio.h>

#include "runtime/base/figure.h"
#include "runtime/tabular/heading.h"

#define HOUR_SECONDS 3600.0L
#define DAY_SECONDS 86400.0L

static const char time_words[] =
    "time* *time date* elapsed* second* when t ts sec secs ms epoch minute* hour* day days";

/* Times that are spent on something, and do not say when. */
static const char spent_words[] = "cpu* user sys system utime stime gc response latency wait* pause* idle io";

static size_t count_cells(const struct table *table, size_t column)
{
    size_t cells = row_time_cells(table->model, column);
    return cells ? cells : 1;
}

static size_t count_changes(const struct table *table, size_t column, size_t cells)
{
    size_t changes = 0;
    for (size_t i = 1; i < table->sample_count; i++)
        changes += strcmp(row_join(table->sample[i], column, cells).text,
                          row_join(table->sample[i - 1], column, cells).text) != 0;
    return changes;
}

/* Of the columns that look or are called like a time, the one that tells most rows apart. */
static size_t guess_column(const struct table *table)
{
    const struct table_row *model = table->model;
    size_t best = TABLE_NO_COLUMN, best_score = 0;
    struct cell_time time;
    for (size_t column = 0; column < model->filled; column += count_cells(table, column)) {
        struct span_text heading = table_heading(table, column);
        bool is_dated = row_time_cells(model, column) > 0,
             is_spent = heading_mentions(heading.text, spent_words);
        if (!is_dated &&
            !(heading_mentions(heading.text, time_words) && heading_unit_bytes(heading.text) == 0 &&
              cell_is_time(span_text(model->cells[column]).text, &time)))
            continue;
        size_t changes = count_changes(table, column, count_cells(table, column));
        size_t score = 1 + is_dated + 2 * (changes + (is_spent ? 0 : table->sample_count));
        if (score > best_score) {
            best = column;
            best_score = score;
        }
    }
    bool is_headed = table->survey.header.count && !table->survey.header_is_comment;
    if (best == TABLE_NO_COLUMN && !is_headed && row_values(model) > 1 &&
        !heading_mentions(table_heading(table, 0).text, "mem* rss* used free bytes* cpu*") &&
        cell_is_time(span_text(model->cells[0]).text, &time))
        return 0;
    return best;
}

/* A spreadsheet takes such a date for a number, and may save it with an exponent or with commas. */
static bool read_compact_date(const char *cell, long double *seconds)
{
    long double number;
    char plain[40];
    if (cell_read_compact_date(cell, seconds))
        return true;
    if (cell_read_amount(cell, &(struct cell_habits){ .decimal_mark = '.' }, &number) != CELL_READ ||
        fabsl(number - roundl(number)) > 1e-3L)
        return false;
    snprintf(plain, sizeof plain, "%.0Lf", number);
    return cell_read_compact_date(plain, seconds);
}

static bool read_compact_clock(const char *cell, long double *seconds)
{
    uint64_t number;
    if (strlen(cell) > 6 || !span_number(span_of(cell), 10, &number))
        return false;
    uint64_t hours = number / 10000, minutes = number / 100 % 100, whole = number % 100;
    *seconds = (long double)(hours * 3600 + minutes * 60 + whole);
    return hours < 24 && minutes < 60 && whole < 60;
}

/* 105959 and 110000 are a second apart, if the steps are much more even so than as numbers. */
static void find_spelling(struct times *times, const struct table *table)
{
    long double seconds = 0, last_seconds = 0, widest = 0, widest_as_numbers = 0;
    uint64_t number, last_number = 0;
    size_t rows = 0, dates = 0, clocks = 0;
    for (size_t i = 0; i < table->sample_count; i++) {
        struct span cell = row_cell(table->sample[i], times->column);
        if (!span_bytes(cell) || *cell.at < '0' || *cell.at > '9')
            continue;
        rows++;
        dates += read_compact_date(span_text(cell).text, &seconds);
        if (span_bytes(cell) != 6 || !read_compact_clock(span_text(cell).text, &seconds) ||
            !span_number(cell, 10, &number))
            continue;
        if (clocks++) {
            widest = fmaxl(widest, fabsl(remainderl(seconds - last_seconds, DAY_SECONDS)));
            widest_as_numbers =
                fmaxl(widest_as_numbers, fabsl((long double)number - (long double)last_number));
        }
        last_seconds = seconds;
        last_number = number;
    }
    if (rows && dates == rows)
        times->spelling = TIMES_COMPACT_DATES;
    else if (rows > 1 && clocks == rows && 2 * widest < widest_as_numbers)
        times->spelling = TIMES_COMPACT_CLOCKS;
}

static long double tick_of_heading(const char *heading, struct span example)
{
    struct cell_time time;
    if (!cell_is_time(span_text(example).text, &time))
        return 0;
    if (time.has_two_fields)
        return heading_mentions(heading, "hh h hour*")      ? 60
               : heading_mentions(heading, "ss s sec secs") ? 1
                                                            : 0;
    long double tick = heading_unit_seconds(heading);
    /* "Time of day" is not in days, and a column called "date" is in them only as a spreadsheet counts. */
    if (tick == DAY_SECONDS && heading_mentions(heading, "of"))
        return 0;
    if (tick == 0 && heading_has_only(heading, "date") && *heading && time.seconds > 36500 &&
        time.seconds < 60000 && time.seconds == floorl(time.seconds))
        return DAY_SECONDS;
    return tick;
}

int times_choose(struct times *times, const struct table *table, const struct record_options *options,
                 struct error *error)
{
    *times = (struct times){ .column = TABLE_NO_COLUMN, .tick_seconds = options->tick_seconds };
    if (!options->time || strcmp(options->time, "none") == 0)
        times->column = guess_column(table);
    else if (table_find_column(table, span_of(options->time), "time=", &times->column, error))
        return -1;
    times->is_ignored =
        times->column == TABLE_NO_COLUMN || (options->time && strcmp(options->time, "none") == 0);
    if (times->column == TABLE_NO_COLUMN)
        return 0;
    times->cells = count_cells(table, times->column);
    if (times->tick_seconds > 0 || times->is_ignored)
        return 0;
    times->tick_seconds =
        tick_of_heading(table_heading(table, times->column).text, row_cell(table->model, times->column));
    if (!(times->tick_seconds > 0 && times->tick_seconds <= 1))
        find_spelling(times, table);
    return 0;
}

bool times_cover(const struct times *times, size_t column)
{
    return column >= times->column && column - times->column < times->cells;
}

/* Time since 1970 shows its unit by its size, as do Windows' tenths of a microsecond since 1601. 0 if the
 * number is too large to be a count of seconds, and is no such time either. */
static long double tick_of_size(long double number)
{
    if (number <= 1e11L)
        return 1;
    if (number > 1.2e17L && number < 1.5e17L)
        return 1e-7L;
    for (int thousands = 1; thousands <= 3; thousands++) {
        long double tick = powl(1000, -thousands);
        if (number * tick > 3e8L && number * tick < 5e9L)
            return tick;
    }
    return 0;
}

static bool is_bare(struct cell_time time)
{
    return !time.has_date && !time.has_clock && !time.has_unit;
}

static long double tick_of(const struct times *times)
{
    return times->tick_seconds > 0 ? times->tick_seconds : tick_of_size(times->first.seconds);
}

enum cell_result times_read(struct times *times, const struct table_row *row, struct cell_habits *habits,
                            struct span_text *cell, double *seconds)
{
    struct cell_time time = { .has_date = times->spelling == TIMES_COMPACT_DATES, .has_clock = true };
    enum cell_result result = CELL_READ;
    if (times->is_ignored) {
        *seconds = (double)((long double)times->rows++ * (times->tick_seconds > 0 ? times->tick_seconds : 1));
        return result;
    }
    *cell = row_join(row, times->column, times->cells);
    if (times->spelling == TIMES_AS_WRITTEN)
        result = cell_read_time(text_trim(cell->text), habits, &time);
    else if (!(time.has_date ? read_compact_date : read_compact_clock)(cell->text, &time.seconds))
        result = CELL_OTHER;
    if (result != CELL_READ)
        return result;
    if (!times->rows)
        times->first = time;
    times->has_fractions |= time.seconds != floorl(time.seconds);
    times->largest_seconds = fmaxl(times->largest_seconds, time.seconds);
    if (is_bare(time) && tick_of(times) > 0)
        time.seconds *= tick_of(times);
    if (time.has_two_fields && times->tick_seconds == 1) {
        time.seconds /= 60;
        time.lacks_hours = true;
    }
    if (!times->rows++)
        times->first_seconds = time.seconds;
    /* A time of day starts again at midnight, and minutes at the hour. */
    long double round = time.lacks_hours ? HOUR_SECONDS : DAY_SECONDS,
                passed = time.seconds - times->first_seconds;
    if (time.has_clock && !time.has_date && time.seconds < round)
        passed += round * roundl((times->last_seconds - passed) / round);
    times->last_seconds = passed;
    *seconds = (double)passed;
    return CELL_READ;
}

/* A spreadsheet may save a date as the days since 1900. */
static bool may_count_days(const struct times *times, const char *heading)
{
    long double mean_gap = fabsl(times->last_seconds) / (long double)(times->rows - 1);
    return times->first.seconds > 36500 && times->first.seconds < 60000 && mean_gap <= 31 &&
           (times->has_fractions || mean_gap <= 7) && !heading_mentions(heading, "uptime elapsed* monotonic");
}

static int check_unit(const struct times *times, const char *heading, struct error *error)
{
    if (times->tick_seconds > 0)
        return 0;
    if (is_bare(times->first) && may_count_days(times, heading))
        return error_set(error, "its times may be seconds or a spreadsheet's days; add tick=1s or tick=24h");
    if (is_bare(times->first) && !(tick_of(times) > 0))
        return error_set(error,
                         "its times, such as %.0Lf, have no clear unit; add tick=1ns, tick=1us or tick=1ms",
                         times->first.seconds);
    if (times->first.has_two_fields && (times->largest_seconds > DAY_SECONDS ||
                                        heading_mentions(heading, "elapsed* duration runtime min minute*")))
        return error_set(
            error, "its times may be hours and minutes, or minutes and seconds; add tick=1min or tick=1s");
    return 0;
}

static const char *describe(const struct times *times)
{
    static const struct {
        long double seconds;
        const char *name;
    } units[] = { { 2e-9L, "nanoseconds" },  { 2e-7L, "tenths of a microsecond" },
                  { 2e-6L, "microseconds" }, { 2e-3L, "milliseconds" },
                  { 2, "seconds" },          { 120, "minutes" },
                  { 7200, "hours" } };
    struct cell_time first = times->first;
    if (first.has_date)
        return "dates";
    if (first.lacks_hours || (first.has_two_fields && times->tick_seconds == 1))
        return "minutes and seconds";
    if (first.has_clock)
        return first.has_two_fields ? "hours and minutes" : "times of day";
    if (first.has_unit || !(tick_of(times) > 0))
        return first.has_unit ? "durations" : "numbers";
    for (size_t i = 0; i < sizeof units / sizeof *units; i++)
        if (tick_of(times) < units[i].seconds)
            return units[i].name;
    return "days";
}

int times_settle(const struct times *times, const struct table *table, const struct record_options *options,
                 struct error *error)
{
    if (times->is_ignored) {
        note_add(table->note, "; rows evenly spaced");
        if (options->scales_time || options->tick_seconds > 0)
            return 0;
        return error_set(error,
                         "no column holds the time; name one with time=, add tick=1s for the time between "
                         "rows, or give a length, as in 16M,64M,30s");
    }
    if (!options->scales_time && check_unit(times, table_heading(table, times->column).text, error))
        return -1;
    note_add(table->note, "; the time is %s, in ", table_column_name(table, times->column).text);
    if (options->tick_seconds > 0 && is_bare(times->first))
        note_add(table->note, "steps of %s",
                 duration_format((uint64_t)llroundl(options->tick_seconds * 1e9L)).text);
    else
        note_add(table->note, "%s", describe(times));
    return 0;
}
