#include "tools/sweep/output.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/base/escape.h"
#include "runtime/base/figure.h"
#include "runtime/base/size.h"
#include "tools/page/page.h"
#include "tools/sweep/words.h"

PAGE_EMBED(sweep_script, "tools/sweep/sweep.js");

enum { MAX_NAME_CHARACTERS = 48, MAX_NOTE_CHARACTERS = 200 };

enum column_kind {
    COLUMN_TEXT,
    COLUMN_COUNT,
    COLUMN_RATIO,
    COLUMN_SECONDS,
    COLUMN_SPREAD,
    COLUMN_RANGE,
    COLUMN_TIMES,
    COLUMN_NOTE
};

static const struct column {
    const char *heading, *key;
    enum column_kind kind;
} columns[] = {
    { "capacity", "setting", COLUMN_TEXT },
    { "policy", "policy", COLUMN_TEXT },
    { "faults", "faults", COLUMN_COUNT },
    { "range", "min_faults", COLUMN_SPREAD },
    { "live range", "faults_low", COLUMN_RANGE },
    { "to best", "ratio_to_best", COLUMN_RATIO },
    { "to LFD", "ratio_to_lfd", COLUMN_RATIO },
    { "soft faults", "soft_faults", COLUMN_COUNT },
    { "time", "wall_seconds", COLUMN_SECONDS },
    { "slowdown", "slowdown", COLUMN_TIMES },
    { "note", "status", COLUMN_NOTE },
};

static uint64_t whole(const json_t *number, double factor)
{
    return (uint64_t)fmin(fmax(round(json_number_value(number) * factor), 0), 0x1p63);
}

static char *note_of(const json_t *row)
{
    char *note;
    if (strcmp(words_text(row, "status"), "ok") != 0)
        note = text_format("%s: %s", words_text(row, "status"), words_text(row, "message"));
    else
        note = text_format("%s%s", words_text(row, "accuracy"),
                           json_object_get(row, "below_window") ? ", below the window" : "");
    char *safe = escape_terminal(note, MAX_NOTE_CHARACTERS);
    free(note);
    return safe;
}

/* The caller frees it. */
static char *cell_text(const json_t *row, const struct column *column)
{
    const json_t *value = json_object_get(row, column->key);
    if (!value || (column->kind == COLUMN_SPREAD && whole(json_object_get(row, "good_runs"), 1) < 2))
        return text_format("%s", "");
    switch (column->kind) {
    case COLUMN_TEXT:
        return escape_terminal(words_text(row, column->key), MAX_NAME_CHARACTERS);
    case COLUMN_COUNT:
        return text_format("%s", count_format(whole(value, 1)).text);
    case COLUMN_RATIO:
        return text_format("%.3f", json_number_value(value));
    case COLUMN_SECONDS:
        return text_format("%s", duration_format(whole(value, 1e9)).text);
    case COLUMN_SPREAD:
        return text_format("%s to %s", count_format(whole(value, 1)).text,
                           count_format(whole(json_object_get(row, "max_faults"), 1)).text);
    case COLUMN_RANGE:
        if (json_is_null(json_object_get(row, "faults_high")))
            return text_format("%s or more", count_format(whole(value, 1)).text);
        return text_format("%s to %s", count_format(whole(value, 1)).text,
                           count_format(whole(json_object_get(row, "faults_high"), 1)).text);
    case COLUMN_TIMES:
        return text_format("%.1fx", json_number_value(value));
    default:
        return note_of(row);
    }
}

/* The headings if `row` is NULL. A column of width 0 is left out. */
static void print_line(const json_t *row, const int *widths, FILE *stream)
{
    for (size_t i = 0; i < COUNT_OF(columns); i++) {
        char *text = row ? cell_text(row, &columns[i]) : text_format("%s", columns[i].heading);
        int width = columns[i].kind == COLUMN_NOTE   ? 0
                    : columns[i].kind == COLUMN_TEXT ? -widths[i]
                                                     : widths[i];
        if (widths[i] && (width || *text))
            fprintf(stream, "%s%*s", i ? "  " : "", width, text);
        free(text);
    }
    fputc('\n', stream);
}

static void print_caution(const json_t *rows, FILE *stream)
{
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        if (strcmp(words_text(row, "accuracy"), "estimate") != 0)
            continue;
        fputs(json_object_get(row, "faults_low")
                  ? "A policy is better than another only where their ranges do not meet.\n"
                  : "These estimates rank no policies: record with 'memtide run --trace FILE', and add "
                    "--live.\n",
              stream);
        return;
    }
}

void output_sweep_table(const json_t *summary, FILE *stream)
{
    const json_t *rows = json_object_get(summary, "rows");
    int widths[COUNT_OF(columns)] = { 0 };
    for (size_t row = 0; row < json_array_size(rows); row++) {
        for (size_t i = 0; i < COUNT_OF(columns); i++) {
            char *text = cell_text(json_array_get(rows, row), &columns[i]);
            if (*text)
                widths[i] =
                    (int)max_u64(max_u64(strlen(text), strlen(columns[i].heading)), (uint64_t)widths[i]);
            free(text);
        }
    }
    print_line(NULL, widths, stream);
    for (size_t row = 0; row < json_array_size(rows); row++)
        print_line(json_array_get(rows, row), widths, stream);
    fprintf(stream, "\n100%% is the peak of %s.%s\n",
            size_format_bytes(whole(json_object_get(summary, "peak_bytes"), 1)).text,
            json_array_size(json_object_get(summary, "runs")) > json_array_size(rows)
                ? " Figures are medians."
                : "");
    if (json_object_get(summary, "native_seconds"))
        fprintf(stream, "Without memtide the command took %s.\n",
                duration_format(whole(json_object_get(summary, "native_seconds"), 1e9)).text);
    print_caution(rows, stream);
}

/* Every column is always there, so that the files of several sweeps can be joined. */
void output_sweep_csv(const json_t *summary, FILE *stream)
{
    static const char *const keys[] = {
        "policy",
        "setting",
        "capacity_pages",
        "schedule",
        "seed",
        "status",
        "faults",
        "first_touches",
        "refaults",
        "soft_faults",
        "evictions",
        "writebacks",
        "peak_resident_bytes",
        "wall_seconds",
        "stall_seconds",
        "requests",
        "mean_capacity_pages",
        "lfd_faults",
        "ratio_to_lfd",
        "accuracy",
        "below_window",
        "message",
        "faults_low",
        "faults_high",
        "slowdown",
    };
    const json_t *runs = json_object_get(summary, "runs");
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        fprintf(stream, "%s%c", keys[i], i + 1 < COUNT_OF(keys) ? ',' : '\n');
    for (size_t run = 0; run < json_array_size(runs); run++) {
        for (size_t i = 0; i < COUNT_OF(keys); i++) {
            const json_t *value = json_object_get(json_array_get(runs, run), keys[i]);
            if (json_is_string(value))
                escape_csv(json_string_value(value), stream);
            else if (json_is_number(value) || json_is_boolean(value))
                json_dumpf(value, stream, JSON_ENCODE_ANY | JSON_REAL_PRECISION(12));
            fputc(i + 1 < COUNT_OF(keys) ? ',' : '\n', stream);
        }
    }
}

void output_sweep_json(const json_t *summary, FILE *stream)
{
    json_dumpf(summary, stream, JSON_INDENT(2) | JSON_REAL_PRECISION(12) | escape_json_flags(stream));
    fputc('\n', stream);
}

void output_sweep_page(const json_t *summary, FILE *stream)
{
    page_write(stream, sweep_script, summary);
}
