#include "tools/sweep/summary.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/base/escape.h"
#include "runtime/base/size.h"
#include "runtime/log/fields.h"
#include "tools/sweep/cell.h"
#include "tools/sweep/folder.h"
#include "tools/sweep/words.h"

static bool is_ok(const json_t *run)
{
    return strcmp(words_text(run, "status"), "ok") == 0;
}

/* Other output in one folder is not outweighed by a good run in another. */
static int weight_of(const json_t *result)
{
    return !result ? 0 : is_ok(result) ? 2 : cell_is_settled(result) ? 3 : 1;
}

static json_t *find_result(const json_t *cell, char *const *folders)
{
    json_t *best = NULL;
    for (; *folders; folders++) {
        json_t *result = folder_read_result(*folders, cell);
        bool is_better = weight_of(result) > weight_of(best);
        json_decref(is_better ? best : result);
        best = is_better ? result : best;
    }
    return best ? best : json_pack("{ss ss}", "status", "missing", "message", "this cell has not been run");
}

static json_t *displayed(const json_t *word)
{
    char *text = words_unpack(word);
    json_t *string = escape_json(text);
    free(text);
    return string;
}

static json_t *name_cell(const json_t *cell)
{
    json_t *named = json_pack("{so ss}", "policy", displayed(json_object_get(cell, "policy")), "setting",
                              words_text(cell, "label"));
    uint64_t pages;
    struct error ignored;
    if (json_object_get(cell, "schedule"))
        json_object_set_new(named, "schedule", displayed(json_object_get(cell, "schedule")));
    else if (size_parse_pages(words_text(cell, "capacity"), &pages, &ignored) == 0)
        json_object_set_new(named, "capacity_pages",
                            pages == SIZE_UNLIMITED ? json_null() : json_integer((json_int_t)pages));
    return named;
}

static json_t *make_run(const json_t *cell, char *const *folders)
{
    json_t *run = name_cell(cell), *result = find_result(cell, folders);
    uint64_t seed = strtoull(words_text(cell, "seed"), NULL, 10);
    json_object_set_new(run, "seed",
                        seed > INT64_MAX ? json_string(words_text(cell, "seed"))
                                         : json_integer((json_int_t)seed));
    json_object_update_missing(run, result);
    json_decref(result);
    return run;
}

static int by_value(const void *a, const void *b)
{
    double left = *(const double *)a, right = *(const double *)b;
    return (left > right) - (left < right);
}

static json_t *number_json(double value)
{
    return value == floor(value) && fabs(value) < 0x1p53 ? json_integer((json_int_t)value) : json_real(value);
}

static void add_median(json_t *row, const json_t *runs, const char *key)
{
    double *values = must_allocate(json_array_size(runs), sizeof *values);
    size_t count = 0;
    for (size_t i = 0; i < json_array_size(runs); i++)
        if (json_is_number(json_object_get(json_array_get(runs, i), key)))
            values[count++] = json_number_value(json_object_get(json_array_get(runs, i), key));
    qsort(values, count, sizeof *values, by_value);
    if (count)
        json_object_set_new(row, key, number_json((values[(count - 1) / 2] + values[count / 2]) / 2));
    if (count && strcmp(key, "faults") == 0) {
        json_object_set_new(row, "min_faults", number_json(values[0]));
        json_object_set_new(row, "max_faults", number_json(values[count - 1]));
    }
    free(values);
}

/* That of all the predictions together. A high end of null is no bound. */
static void add_range(json_t *row, const json_t *runs)
{
    uint64_t low = UINT64_MAX, high = 0;
    for (size_t i = 0; i < json_array_size(runs); i++) {
        const json_t *run = json_array_get(runs, i);
        if (json_object_get(run, "faults_low")) {
            low = min_u64(low, field_get_count(run, "faults_low"));
            high = max_u64(high, field_get_count(run, "faults_high"));
        }
    }
    if (low > high)
        return;
    json_object_set_new(row, "faults_low", field_count(low));
    json_object_set_new(row, "faults_high", high == SIZE_UNLIMITED ? json_null() : field_count(high));
}

/* Replaces the row's array of runs by what they say together. Its accuracy is that of the weakest. */
static void close_row(json_t *row)
{
    static const char *const figures[] = { "faults",       "refaults",      "soft_faults",
                                           "wall_seconds", "stall_seconds", "mean_capacity_pages",
                                           "ratio_to_lfd", "writebacks",    "slowdown" };
    json_t *runs = json_incref(json_object_get(row, "runs"));
    json_int_t good = 0;
    json_object_set_new(row, "status", json_string("ok"));
    for (size_t i = 0; i < json_array_size(runs); i++) {
        const json_t *run = json_array_get(runs, i);
        good += is_ok(run);
        if (!is_ok(run) && (is_ok(row) || cell_is_settled(run))) {
            json_object_set(row, "status", json_object_get(run, "status"));
            json_object_set_new(row, "message", json_string(words_text(run, "message")));
        }
        if (json_object_get(run, "accuracy") && strcmp(words_text(row, "accuracy"), "estimate") != 0)
            json_object_set(row, "accuracy", json_object_get(run, "accuracy"));
        if (json_is_true(json_object_get(run, "below_window")))
            json_object_set_new(row, "below_window", json_true());
    }
    for (size_t i = 0; i < COUNT_OF(figures); i++)
        add_median(row, runs, figures[i]);
    add_range(row, runs);
    json_object_set_new(row, "runs", json_integer((json_int_t)json_array_size(runs)));
    json_object_set_new(row, "good_runs", json_integer(good));
    json_decref(runs);
}

/* The best is among the policies that could run live. */
static void compare_rows(json_t *rows)
{
    json_t *least = json_object();
    for (size_t i = 0; i < json_array_size(rows); i++) {
        json_t *row = json_array_get(rows, i);
        json_t *faults = json_object_get(row, "faults"),
               *best = json_object_get(least, words_text(row, "setting"));
        if (faults && strcmp(words_text(row, "policy"), "lfd") != 0 &&
            (!best || json_number_value(faults) < json_number_value(best)))
            json_object_set(least, words_text(row, "setting"), faults);
    }
    for (size_t i = 0; i < json_array_size(rows); i++) {
        json_t *row = json_array_get(rows, i);
        double best = json_number_value(json_object_get(least, words_text(row, "setting")));
        if (best > 0 && json_object_get(row, "faults"))
            json_object_set_new(row, "ratio_to_best",
                                json_real(json_number_value(json_object_get(row, "faults")) / best));
    }
    json_decref(least);
}

json_t *summary_make(const json_t *plan, char *const *folders)
{
    json_t *rows = json_array(), *runs = json_array(), *rows_by_name = json_object();
    const json_t *cells = json_object_get(plan, "cells");
    for (size_t i = 0; i < json_array_size(cells); i++) {
        const json_t *cell = json_array_get(cells, i);
        json_t *run = make_run(cell, folders);
        char *name = text_format("%s\n%s", words_text(run, "policy"), words_text(run, "setting"));
        json_t *row = json_object_get(rows_by_name, name);
        if (!row) {
            row = name_cell(cell);
            json_object_set_new(row, "runs", json_array());
            json_object_set(rows_by_name, name, row);
            json_array_append_new(rows, row);
        }
        json_array_append(json_object_get(row, "runs"), run);
        json_array_append_new(runs, run);
        free(name);
    }
    for (size_t i = 0; i < json_array_size(rows); i++)
        close_row(json_array_get(rows, i));
    compare_rows(rows);
    json_decref(rows_by_name);
    const json_t *subject = json_object_get(plan, "subject");
    return json_pack("{si ss sb sI sO* so so}", "version", SWEEP_VERSION,
                     json_object_get(subject, "log") ? "log" : "command", words_text(plan, "title"),
                     "output_checked", json_is_true(json_object_get(subject, "checks_output")), "peak_bytes",
                     json_integer_value(json_object_get(json_object_get(plan, "reference"), "peak_bytes")),
                     "native_seconds", json_object_get(json_object_get(plan, "reference"), "native_seconds"),
                     "rows", rows, "runs", runs);
}

size_t summary_failures(const json_t *summary)
{
    const json_t *runs = json_object_get(summary, "runs");
    size_t count = 0;
    for (size_t i = 0; i < json_array_size(runs); i++)
        count += !is_ok(json_array_get(runs, i));
    return count;
}
