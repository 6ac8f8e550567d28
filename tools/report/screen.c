#include "tools/report/screen.h"

#include <stdlib.h>
#include <string.h>

#include "runtime/base/figure.h"
#include "runtime/base/size.h"
#include "runtime/base/text.h"
#include "runtime/log/fields.h"
#include "tools/report/terminal.h"
#include "tools/report/timeline.h"

enum { BARS = 48, SLICES_A_BAR = TIMELINE_SLICES / BARS, SHOWN_NOTES = 3 };

/* A figure's name and its accuracy, before its text. */
#define FIGURE "%-10s %-8s  "

void screen_print_heading(const json_t *findings, const char *prefix)
{
    const json_t *run = json_object_get(findings, "run"), *totals = json_object_get(findings, "totals");
    uint64_t processes = field_get_count(totals, "processes");
    int indent = (int)strlen(prefix);
    terminal_line("%s%s", prefix, field_get_text(run, "command"));
    terminal_line("%*spolicy %s, store %s%s; %s process%s, %s", indent, "", field_get_text(run, "policy"),
                  field_get_text(run, "store"),
                  json_is_true(json_object_get(run, "readahead")) ? ", readahead" : "",
                  count_format(processes).text, processes == 1 ? "" : "es",
                  duration_format(field_get_ns(totals, "wall_seconds")).text);
    if (*field_get_text(findings, "filter"))
        terminal_whole_line("%*sonly %s", indent, "", field_get_text(findings, "filter"));
    if (json_is_false(json_object_get(findings, "complete")))
        terminal_line("%*sINCOMPLETE LOG: the figures are for the part that could be read", indent, "");
}

static void print_totals(const struct totals *totals, const json_t *findings)
{
    const struct counters *counters = &totals->counters;
    const char *counts = findings_accuracy(findings, "counts");
    const json_t *stalls = json_object_get(findings, "stalls");
    printf(FIGURE "%s (%s first touches, %s refaults)\n", "faults", counts,
           count_format(counters_faults(counters)).text, count_format(counters->first_touches).text,
           count_format(counters->refaults).text);
    printf(FIGURE "%s faults a second; %s soft faults besides\n", "rate", counts,
           count_format(count_a_second(counters_faults(counters), totals->wall_ns)).text,
           count_format(counters->soft_faults).text);
    printf(FIGURE "%s (%s written to the store)\n", "evictions", counts,
           count_format(counters->evictions).text, count_format(counters->writebacks).text);
    printf(FIGURE, "resident", findings_accuracy(findings, "resident"));
    totals_print_sizes(totals, stdout);
    if (totals->peak_paged_pages)
        printf("; %s in use", size_format_pages(totals->peak_paged_pages).text);
    putchar('\n');
    printf(FIGURE "at least %s (%.0f%% of the time)\n", "stalled", findings_accuracy(findings, "stalls"),
           duration_format(counters->stall_ns).text, 100 * ratio_of(counters->stall_ns, totals->wall_ns));
    printf(FIGURE "p50 %s, p90 %s, p99 %s, max %s\n", "a fault", findings_accuracy(findings, "stalls"),
           duration_format(field_get_ns(stalls, "p50_seconds")).text,
           duration_format(field_get_ns(stalls, "p90_seconds")).text,
           duration_format(field_get_ns(stalls, "p99_seconds")).text,
           duration_format(field_get_ns(stalls, "max_seconds")).text);
    char gap[16];
    snprintf(gap, sizeof gap, " %-8s  ", counts);
    totals_print_extras(totals, "", gap, stdout);
}

/* Those whose whole range lies on one side of the run's own count. */
static void print_side(const json_t *replay, bool better, const char **name, const char *accuracy)
{
    const json_t *policies = json_object_get(replay, "policies");
    uint64_t faults = field_get_count(replay, "faults");
    size_t count = 0;
    for (size_t i = 0; i < json_array_size(policies); i++) {
        const json_t *row = json_array_get(policies, i);
        uint64_t low = field_get_count(row, "faults_low"), high = field_get_count(row, "faults_high");
        if (!json_object_get(row, "faults_low") || (better ? high >= faults : low <= faults))
            continue;
        if (!count++)
            printf(FIGURE "%s faults than this run:", *name, **name ? accuracy : "",
                   better ? "fewer" : "more");
        printf("%s %s", count > 1 ? "," : "", field_get_text(row, "policy"));
        *name = "";
    }
    if (count)
        putchar('\n');
}

static void print_policies(const json_t *findings, const json_t *replay)
{
    const char *name = "policies", *accuracy = findings_accuracy(findings, "policies");
    print_side(replay, true, &name, accuracy);
    print_side(replay, false, &name, accuracy);
    printf(FIGURE "this log ranks no %s; 'memtide run --trace FILE' and then\n", name, *name ? accuracy : "",
           *name ? "policies" : "others");
    printf(FIGURE "'memtide sim FILE --live --policy all --capacity SIZE' would\n", "", "");
}

static void print_enough(const json_t *findings, const json_t *replay)
{
    printf(FIGURE "refaults would", "enough", findings_accuracy(findings, "curve"));
    if (json_is_integer(json_object_get(replay, "half_refaults_bytes")))
        printf(" halve at %s,", size_format_bytes(field_get_count(replay, "half_refaults_bytes")).text);
    if (json_is_integer(json_object_get(replay, "tenth_refaults_bytes")))
        printf(" fall to a tenth at %s,",
               size_format_bytes(field_get_count(replay, "tenth_refaults_bytes")).text);
    printf(" stop at a capacity of %s\n", size_format_bytes(field_get_count(replay, "enough_bytes")).text);
}

static void print_replay(const json_t *findings)
{
    const json_t *replay = json_object_get(findings, "replay");
    uint64_t faults = field_get_count(replay, "faults"), lfd_faults = field_get_count(replay, "lfd_faults");
    if (!faults)
        return;
    if (*field_get_text(findings, "filter"))
        printf("\nthe whole run, with its %s faults:\n", count_format(faults).text);
    printf(FIGURE "%s faults under LFD; this run took %.2f times that\n", "optimum",
           findings_accuracy(findings, "lfd"), count_format(lfd_faults).text, ratio_of(faults, lfd_faults));
    if (!field_get_count(replay, "refaults")) {
        printf(FIGURE "there were no refaults; 'memtide size -- COMMAND' tells how much less would do\n",
               "enough", findings_accuracy(findings, "counts"));
        return;
    }
    print_enough(findings, replay);
    print_policies(findings, replay);
}

static uint64_t gather_bars(const json_t *slices, uint64_t *bars, bool sum)
{
    uint64_t top = 0;
    for (size_t i = 0; i < TIMELINE_SLICES; i++) {
        uint64_t value = field_to_count(json_array_get(slices, i)), *bar = &bars[i / SLICES_A_BAR];
        *bar = sum ? *bar + value : max_u64(*bar, value);
        top = *bar == SIZE_UNLIMITED ? top : max_u64(top, *bar);
    }
    return top;
}

static void print_bars(const char *name, const uint64_t *bars, uint64_t scale, const char *top)
{
    printf("%-10s |", name);
    terminal_bars(bars, BARS, scale, stdout);
    printf("| up to %s\n", top);
}

static void print_timeline(const json_t *timeline)
{
    uint64_t faults[BARS] = { 0 }, resident[BARS] = { 0 }, capacity[BARS] = { 0 };
    uint64_t from_ns = field_get_ns(timeline, "from_seconds"), to_ns = field_get_ns(timeline, "to_seconds");
    gather_bars(json_object_get(timeline, "first_touches"), faults, true);
    uint64_t most_faults = gather_bars(json_object_get(timeline, "refaults"), faults, true);
    uint64_t most_resident = gather_bars(json_object_get(timeline, "resident_bytes"), resident, false);
    uint64_t most_capacity = gather_bars(json_object_get(timeline, "capacity_bytes"), capacity, false);
    uint64_t scale = max_u64(most_resident, most_capacity);
    if (!most_faults)
        return;
    putchar('\n');
    print_bars("faults/s", faults, most_faults,
               count_format(count_a_second(most_faults * BARS, to_ns - from_ns)).text);
    print_bars("resident", resident, scale, size_format_bytes(most_resident).text);
    for (size_t i = 0; i < BARS; i++)
        most_capacity = most_capacity ? max_u64(most_capacity, capacity[i]) : 0;
    if (most_capacity)
        print_bars("capacity", capacity, scale, size_format_bytes(most_capacity).text);
    printf("%-10s %-*s%*s\n", "", BARS / 2 + 1, duration_format(from_ns).text, BARS / 2 + 1,
           duration_format(to_ns).text);
}

/* "fill (a.c:3) < main (a.c:9)". The caller frees it. */
static char *join_chain(const json_t *chain)
{
    char *text = must_allocate(1, 1);
    for (size_t i = 0; i < json_array_size(chain); i++) {
        char *longer =
            text_format("%s%s%s", text, i ? " < " : "", json_string_value(json_array_get(chain, i)));
        free(text);
        text = longer;
    }
    return text;
}

static char *name_allocation(const json_t *row)
{
    uint64_t bytes = field_get_count(row, "bytes");
    char *chain = join_chain(json_object_get(row, "stack"));
    char *text = text_format("%9s %3.0f%%  %s", size_format_bytes(bytes).text,
                             100 * ratio_of(field_get_count(row, "cold_bytes"), bytes), chain);
    free(chain);
    return text;
}

static char *name_row(const json_t *row, const json_t *findings)
{
    const char *name = field_get_text(row, "name");
    const json_t *made_by = json_object_get(row, "made_by"), *stack = json_object_get(row, "stack");
    unsigned pid = (unsigned)field_get_count(row, "pid");
    if (json_array_size(stack) && json_object_get(row, "cold_bytes"))
        return name_allocation(row);
    if (json_array_size(stack))
        return join_chain(stack);
    if (json_object_get(row, "thread"))
        return text_format("%u in %s (%u)", (unsigned)field_get_count(row, "thread"), name, pid);
    if (json_object_get(row, "pid"))
        return text_format("%s (%u)", name, pid);
    if (!made_by)
        return text_format("%s", *name ? name : "[before any phase]");
    bool many =
        json_array_size(json_object_get(findings, "processes")) > 1 && *field_get_text(row, "program");
    char *maker = join_chain(made_by);
    char *text = text_format("%s%s%s%s%s", name, many ? " in " : "",
                             many ? field_get_text(row, "program") : "", *maker ? " from " : "", maker);
    free(maker);
    return text;
}

static uint64_t weight_of(const json_t *costs, const char *weight)
{
    return strcmp(weight, "stall") ? field_get_count(costs, weight) : field_get_ns(costs, "stall_seconds");
}

static void print_ranking(const json_t *findings, const char *key, const char *title, const char *accuracy)
{
    const json_t *rows = json_object_get(findings, key);
    const char *weight = field_get_text(findings, "weight");
    uint64_t whole = weight_of(json_object_get(findings, "totals"), weight);
    bool time = !strcmp(weight, "stall");
    if (!json_array_size(rows))
        return;
    printf("\n%11s  share  %s (%s)\n", weight, title,
           findings_accuracy(findings, time ? "stalls" : accuracy));
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        uint64_t part = weight_of(row, weight);
        char *name = name_row(row, findings);
        terminal_line("%11s %5.1f%%  %s", (time ? duration_format(part) : count_format(part)).text,
                      100 * ratio_of(min_u64(part, whole), whole), name);
        free(name);
    }
}

static bool has_several_threads(const json_t *threads)
{
    for (size_t i = 0; i < json_array_size(threads); i++)
        if (field_get_count(json_array_get(threads, i), "thread") !=
            field_get_count(json_array_get(threads, i), "pid"))
            return true;
    return false;
}

static void print_notes(const json_t *notes, const struct log_run *run)
{
    size_t count = json_array_size(notes);
    if (count || !run->stack_period)
        putchar('\n');
    for (size_t i = 0; i < min_u64(count, SHOWN_NOTES); i++)
        terminal_whole_line("note: %s", json_string_value(json_array_get(notes, i)));
    if (count > SHOWN_NOTES)
        printf("note: and %zu more, in the page and in --json --full\n", count - SHOWN_NOTES);
    if (!run->stack_period)
        puts("note: for call sites, record with 'memtide run --stacks --log FILE'");
}

void screen_print(const struct selection *selection, const json_t *findings)
{
    screen_print_heading(findings, "");
    putchar('\n');
    print_totals(&selection->totals, findings);
    print_replay(findings);
    print_timeline(json_object_get(findings, "timeline"));
    print_ranking(findings, "sites", "call site < its callers", "sites");
    print_ranking(findings, "allocations", "    holds cold  data allocated at < its callers", "allocations");
    print_ranking(findings, "mappings", "mapping", "counts");
    if (json_array_size(json_object_get(findings, "processes")) > 1)
        print_ranking(findings, "processes", "process", "counts");
    if (has_several_threads(json_object_get(findings, "threads")))
        print_ranking(findings, "threads", "thread", "counts");
    if (selection->catalog->mark_count)
        print_ranking(findings, "phases", "phase", "counts");
    print_notes(json_object_get(findings, "notes"), selection->catalog->run);
}
