#include "tools/size/summary.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "runtime/base/figure.h"
#include "runtime/base/size.h"
#include "runtime/log/fields.h"
#include "tools/report/terminal.h"
#include "tools/size/sample.h"

enum { POINTS_A_ROW = 4 };

static const char full_bar[] = "############################";

static struct size_text size_of(const json_t *object, const char *key)
{
    return size_format_bytes(field_get_count(object, key));
}

static double slowdown_of(const json_t *object)
{
    return json_number_value(json_object_get(object, "slowdown"));
}

/* From the top down, and always the lowest point. */
static void print_chart(const json_t *curve)
{
    uint64_t most = 1;
    for (size_t i = 0; i < json_array_size(curve); i++)
        most = max_u64(most, field_get_count(json_array_get(curve, i), "faults"));
    fprintf(stderr, "  %10s  %8s  %11s  %11s\n", "capacity", "slowdown", "soft faults", "faults");
    for (size_t i = json_array_size(curve) - 1;; i -= min_u64(i, POINTS_A_ROW)) {
        const json_t *point = json_array_get(curve, i);
        uint64_t faults = field_get_count(point, "faults");
        fprintf(stderr, "  %10s  %7.*fx  %11s  %11s  %.*s\n", size_of(point, "capacity_bytes").text,
                slowdown_of(point) < 100, slowdown_of(point),
                count_format(field_get_count(point, "soft_faults")).text, count_format(faults).text,
                (int)ceil((double)strlen(full_bar) * ratio_of(faults, most)), full_bar);
        if (!i)
            return;
    }
}

static void print_working_set(const json_t *estimate)
{
    uint64_t bytes[SAMPLE_SLICES], most = 0;
    for (size_t i = 0; i < SAMPLE_SLICES; i++) {
        bytes[i] =
            field_get_count(json_array_get(json_object_get(estimate, "working_set"), i), "touched_bytes");
        most = max_u64(most, bytes[i]);
    }
    fputs("  working set |", stderr);
    terminal_bars(bytes, SAMPLE_SLICES, most, stderr);
    fprintf(stderr, "| up to %s in each %s\n", size_format_bytes(most).text,
            duration_format(field_get_ns(estimate, "wall_seconds") / SAMPLE_SLICES).text);
}

static void print_bound(const json_t *estimate, const json_t *threshold, const char *key)
{
    if (json_is_null(json_object_get(threshold, key)))
        fprintf(stderr, "only somewhere below %s",
                size_of(json_array_get(json_object_get(estimate, "curve"), 0), "capacity_bytes").text);
    else
        fprintf(stderr, "below %s", size_of(threshold, key).text);
}

static void print_thresholds(const json_t *estimate)
{
    const json_t *thresholds = json_object_get(estimate, "thresholds");
    for (size_t i = 0; i < json_array_size(thresholds); i++) {
        const json_t *threshold = json_array_get(thresholds, i);
        fprintf(stderr, "  %3.0f%% slower ", 100 * (slowdown_of(threshold) - 1));
        print_bound(estimate, threshold, "capacity_bytes");
        if (field_get_count(threshold, "refaults_only_bytes") !=
            field_get_count(threshold, "capacity_bytes")) {
            fputs("; without soft faults, as with swap, ", stderr);
            print_bound(estimate, threshold, "refaults_only_bytes");
        }
        fputc('\n', stderr);
    }
    fprintf(stderr, "  estimated from one page in %s, at %s a refault, against %s with memory to spare\n",
            count_format(field_get_count(estimate, "sampled_one_in")).text,
            duration_format(field_get_ns(estimate, "refault_seconds")).text,
            duration_format(field_get_ns(estimate, "ample_seconds")).text);
}

static void print_next_step(const json_t *estimate, const char *command)
{
    enum { MIB = 1 << 20 };
    const json_t *point = json_array_get(json_object_get(estimate, "thresholds"), 0);
    if (json_is_null(json_object_get(point, "capacity_bytes")))
        point = json_array_get(json_object_get(estimate, "curve"), 0);
    uint64_t pages = (field_get_count(point, "capacity_bytes") + MIB - 1) / MIB * (MIB / PAGE_BYTES);
    fprintf(stderr, "next: memtide run --capacity %s -- %s\n", size_spell_pages(pages).text, command);
}

void size_summary_print(const json_t *estimate, const char *command)
{
    uint64_t processes = field_get_count(estimate, "processes"),
             unpaged = field_get_count(estimate, "unpaged_programs");
    fprintf(stderr, "  peak        %s of paged memory", size_of(estimate, "peak_paged_bytes").text);
    if (processes > 1)
        fprintf(stderr, ", in a tree of %s processes", count_format(processes).text);
    fputc('\n', stderr);
    if (unpaged)
        fprintf(stderr, "  left out    programs that cannot be paged: %s\n", count_format(unpaged).text);
    print_working_set(estimate);
    print_chart(json_object_get(estimate, "curve"));
    print_thresholds(estimate);
    print_next_step(estimate, command);
}
