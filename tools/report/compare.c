#include "tools/report/compare.h"

#include <stdlib.h>

#include "runtime/base/figure.h"
#include "runtime/base/size.h"
#include "runtime/log/fields.h"
#include "tools/report/screen.h"
#include "tools/report/terminal.h"
#include "tools/sim/room.h"

enum unit { UNIT_COUNT, UNIT_BYTES, UNIT_TIME };

static const struct line {
    const char *title, *part, *key, *accuracy;
    enum unit unit;
} lines[] = {
    { "faults", "totals", "faults", "counts", UNIT_COUNT },
    { "first touches", "totals", "first_touches", "counts", UNIT_COUNT },
    { "refaults", "totals", "refaults", "counts", UNIT_COUNT },
    { "soft faults", "totals", "soft_faults", "counts", UNIT_COUNT },
    { "evictions", "totals", "evictions", "counts", UNIT_COUNT },
    { "writebacks", "totals", "writebacks", "counts", UNIT_COUNT },
    { "prefetched", "totals", "prefetched", "counts", UNIT_COUNT },
    { "peak resident", "totals", "peak_resident_bytes", "resident", UNIT_BYTES },
    { "least capacity", "totals", "min_capacity_bytes", "counts", UNIT_BYTES },
    { "most capacity", "totals", "max_capacity_bytes", "counts", UNIT_BYTES },
    { "time", "totals", "wall_seconds", "counts", UNIT_TIME },
    { "stalled", "totals", "stall_seconds", "stalls", UNIT_TIME },
    { "a fault, p50", "stalls", "p50_seconds", "stalls", UNIT_TIME },
    { "a fault, p99", "stalls", "p99_seconds", "stalls", UNIT_TIME },
    { "faults under LFD", "replay", "lfd_faults", "lfd", UNIT_COUNT },
    { "refaults stop at", "replay", "enough_bytes", "curve", UNIT_BYTES },
};

struct change {
    const char *function;
    uint64_t amounts[2];
};

static uint64_t read_amount(const json_t *object, const char *key, enum unit unit)
{
    return unit == UNIT_TIME ? field_get_ns(object, key) : field_get_count(object, key);
}

static uint64_t distance(const struct change *change)
{
    return max_u64(change->amounts[0], change->amounts[1]) - min_u64(change->amounts[0], change->amounts[1]);
}

static int larger_first(const void *left, const void *right)
{
    const struct change *a = left, *b = right;
    if (distance(a) != distance(b))
        return distance(a) > distance(b) ? -1 : 1;
    return strcmp(a->function, b->function);
}

static enum unit unit_of_weight(const json_t *findings)
{
    return strcmp(field_get_text(findings, "weight"), weight_names[WEIGHT_STALL]) ? UNIT_COUNT : UNIT_TIME;
}

static bool has_stacks(const json_t *findings)
{
    return field_get_count(json_object_get(findings, "run"), "stack_period");
}

json_t *compare_functions(const json_t *before, const json_t *after, size_t limit)
{
    enum unit unit = unit_of_weight(before);
    const char *key = unit == UNIT_TIME ? "stall_seconds" : field_get_text(before, "weight");
    struct names functions = { 0 };
    struct change *changes = must_allocate(1, sizeof *changes);
    size_t room = 1;
    for (size_t side = 0; side < 2 && has_stacks(before) && has_stacks(after); side++) {
        const json_t *sites = json_object_get(side ? after : before, "sites");
        for (size_t i = 0; i < json_array_size(sites); i++) {
            uint32_t number = names_add(&functions, field_get_text(json_array_get(sites, i), "function"));
            changes = room_for(number, changes, &room, sizeof *changes);
            changes[number].function = functions.texts[number];
            changes[number].amounts[side] += read_amount(json_array_get(sites, i), key, unit);
        }
    }
    qsort(changes, functions.count, sizeof *changes, larger_first);
    json_t *rows = json_array(), *(*field)(uint64_t) = unit == UNIT_TIME ? field_seconds : field_count;
    for (size_t i = 0; i < min_u64(functions.count, limit); i++)
        json_array_append_new(rows,
                              json_pack("{s:s, s:o, s:o}", "function", changes[i].function, "before",
                                        field(changes[i].amounts[0]), "after", field(changes[i].amounts[1])));
    free(changes);
    names_free(&functions);
    return rows;
}

static struct figure_text format_amount(uint64_t amount, enum unit unit)
{
    struct figure_text figure = unit == UNIT_TIME ? duration_format(amount) : count_format(amount);
    if (unit == UNIT_BYTES)
        snprintf(figure.text, sizeof figure.text, "%s", size_format_bytes(amount).text);
    return figure;
}

static void print_row(uint64_t before, uint64_t after, enum unit unit, const char *accuracy,
                      const char *title)
{
    struct figure_text change = { "same" };
    if (before != after && (!before || before == SIZE_UNLIMITED || after == SIZE_UNLIMITED))
        change = (struct figure_text){ "-" };
    else if (before != after)
        snprintf(change.text, sizeof change.text, "%+.1f%%", 100 * (ratio_of(after, before) - 1));
    terminal_line("%12s %12s %10s  %-8s  %s", format_amount(before, unit).text,
                  format_amount(after, unit).text, change.text, accuracy, title);
}

static const char *lesser_accuracy(const json_t *before, const json_t *after, const char *figure)
{
    const char *first = findings_accuracy(before, figure), *second = findings_accuracy(after, figure);
    return !strcmp(first, "exact") || !strcmp(second, "estimate") ? second : first;
}

void compare_print(const json_t *before, const json_t *after, size_t rows)
{
    screen_print_heading(before, "before: ");
    screen_print_heading(after, "after:  ");
    printf("\n%12s %12s %10s\n", "before", "after", "change");
    for (const struct line *line = lines; line < lines + COUNT_OF(lines); line++) {
        const json_t *first = json_object_get(before, line->part),
                     *second = json_object_get(after, line->part);
        if (json_is_object(first) && json_is_object(second))
            print_row(read_amount(first, line->key, line->unit), read_amount(second, line->key, line->unit),
                      line->unit, lesser_accuracy(before, after, line->accuracy), line->title);
    }
    json_t *functions = compare_functions(before, after, rows);
    enum unit unit = unit_of_weight(before);
    if (json_array_size(functions))
        printf("\n%s by function, the largest changes first\n", field_get_text(before, "weight"));
    for (size_t i = 0; i < json_array_size(functions); i++) {
        const json_t *row = json_array_get(functions, i);
        print_row(read_amount(row, "before", unit), read_amount(row, "after", unit), unit,
                  lesser_accuracy(before, after, unit == UNIT_TIME ? "stalls" : "sites"),
                  field_get_text(row, "function"));
    }
    json_decref(functions);
}
