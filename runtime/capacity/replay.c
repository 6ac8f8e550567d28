#include "runtime/capacity/replay.h"

#include <math.h>
#include <stdlib.h>

#include "runtime/base/size.h"
#include "runtime/record/record.h"

struct scaling {
    bool has_range, has_length, repeats;
    uint64_t from_pages, to_pages;
    struct moment length;
};

static const char usage[] =
    "csv takes a file, two sizes and perhaps a length, as in csv:memory.csv,16M,64M,30s";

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

static int take_units(struct record_options *wanted, struct spec_fields *fields, struct error *error)
{
    const char *unit = steps_take_option(fields, "unit"), *tick = steps_take_option(fields, "tick");
    uint64_t bytes = 0, ns = 0;
    char *size = text_format("%s%s", unit && (*unit < '0' || *unit > '9') ? "1" : "", unit ? unit : "");
    bool is_bad =
        unit && (!*unit || size_parse_bytes(size, &bytes, error) || !bytes || bytes == SIZE_UNLIMITED);
    free(size);
    if (is_bad)
        return error_set(error, "unit must be B, K, M, G, p for pages, or a size such as 512");
    if (tick && (duration_parse(tick, &ns, error) || !ns))
        return error_set(error, "tick must be a time, such as 1ms, 1s or 24h");
    wanted->unit_bytes = (long double)bytes;
    wanted->tick_seconds = (long double)ns / NS_PER_SECOND;
    return 0;
}

static int take_options(struct record_options *wanted, struct spec_fields *fields, struct error *error)
{
    struct cell_habits *habits = &wanted->habits;
    wanted->column = steps_take_option(fields, "column");
    wanted->time = steps_take_option(fields, "time");
    const char *series = steps_take_option(fields, "series");
    wanted->is_one_series = series != NULL;
    if (series && strcmp(series, "one") != 0)
        return error_set(error, "series must be one; to pick a series, add where=COLUMN=VALUE");
    for (const char *filter; (filter = steps_take_option(fields, "where"));)
        if (table_add_filter(&wanted->filters, filter, error))
            return error_set(error, "where: %s", error->text);
    if (take_habit(fields, "decimal", (const char *[]){ "point", "comma" }, ".,", &habits->decimal_mark,
                   error) < 0 ||
        take_habit(fields, "dates", (const char *[]){ "dmy", "mdy" }, "dm", &habits->date_order, error) < 0)
        return -1;
    return take_units(wanted, fields, error);
}

static int take_scaling(struct scaling *scaling, struct spec_fields *fields,
                        const struct schedule_options *options, struct error *error)
{
    scaling->repeats = steps_take_option(fields, "repeat") != NULL;
    for (size_t i = 0; i < fields->count; i++)
        if (strchr(fields->field[i], '='))
            return error_set(
                error,
                "'%.80s' is no option of csv, or came twice; they are column, time, where, series, "
                "unit, tick, decimal, dates and repeat",
                fields->field[i]);
    if (fields->count == 1 || fields->count > 3)
        return error_set(error, "%s", usage);
    scaling->has_range = fields->count > 0;
    scaling->has_length = fields->count > 2;
    if (scaling->has_range && (steps_parse_size(fields->field[0], options, &scaling->from_pages, error) < 0 ||
                               steps_parse_size(fields->field[1], options, &scaling->to_pages, error) < 0))
        return -1;
    if (max_u64(scaling->from_pages, scaling->to_pages) == SIZE_UNLIMITED)
        return error_set(error, "a record cannot be scaled to max; give a size");
    return scaling->has_length ? steps_parse_moment(fields->field[2], options, &scaling->length, error) : 0;
}

/* The last row lasts for as long as the others do on average. */
static int scale(struct schedule *schedule, const struct record *record, const struct scaling *scaling,
                 struct error *error)
{
    const struct record_sample *samples = record->samples;
    double least = INFINITY, most = 0, span = samples[record->count - 1].seconds;
    for (size_t i = 0; i < record->count; i++) {
        least = fmin(least, samples[i].amount);
        most = fmax(most, samples[i].amount);
    }
    double seconds = fabs(span) * (double)record->count / (double)(record->count - 1);
    double length = scaling->has_length ? (double)scaling->length.when : seconds * (double)NS_PER_SECOND;
    schedule->clock = scaling->length.clock;
    if (length < (schedule->clock == SCHEDULE_TIME ? 2.0 * (double)NS_PER_MS : 2) || length > 0x1p62)
        return error_set(error,
                         "it must last between 2ms and 100 years; give such a length after the two sizes");
    for (size_t i = 0; i < record->count; i++) {
        const struct record_sample *sample = &samples[span < 0 ? record->count - 1 - i : i];
        double share = most > least ? (sample->amount - least) / (most - least) : 1;
        double when = fmin(round((sample->seconds - fmin(span, 0)) / seconds * length), length - 1);
        steps_add(schedule, (uint64_t)when,
                  scaling->has_range ? steps_between(scaling->from_pages, scaling->to_pages, share)
                                     : (uint64_t)sample->amount / PAGE_BYTES);
    }
    schedule->period = scaling->repeats ? (uint64_t)round(length) : 0;
    return 0;
}

int replay_build(struct schedule *schedule, const char *path, struct spec_fields *fields,
                 const struct schedule_options *options, struct error *error)
{
    struct record_options wanted = { .path = path };
    struct record record = { .count = 0 };
    struct scaling scaling = { .length.clock = SCHEDULE_TIME };
    if (!*path)
        return error_set(error, "%s", usage);
    if (take_options(&wanted, fields, error) || take_scaling(&scaling, fields, options, error))
        return -1;
    wanted.scales_sizes = scaling.has_range;
    wanted.scales_time = scaling.has_length;
    bool built = record_read(&wanted, &record, error) == 0 && scale(schedule, &record, &scaling, error) == 0;
    schedule->record_path = text_format("%s", path);
    schedule->note = record.note;
    free(record.samples);
    return built ? 0 : -1;
}
