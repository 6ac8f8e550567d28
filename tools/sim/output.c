#include "tools/sim/output.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/base/escape.h"
#include "runtime/base/figure.h"
#include "runtime/base/size.h"

enum { MAX_CELL_CHARACTERS = 48 };

static const struct {
    const char *key;
    const char *heading; /* NULL keeps it out of the table */
    int decimals;        /* in the table; a negative number of significant digits */
    bool at_left;
} fields[FIELD_COUNT] = {
    [FIELD_POLICY] = { .key = "policy", .heading = "policy", .at_left = true },
    [FIELD_CAPACITY_PAGES] = { .key = "capacity_pages" },
    [FIELD_CAPACITY_SOURCE] = { .key = "capacity_source", .heading = "capacity", .at_left = true },
    [FIELD_SCHEDULE] = { .key = "schedule" },
    [FIELD_MEAN_CAPACITY_PAGES] = { .key = "mean_capacity_pages", .heading = "mean pages", .decimals = 1 },
    [FIELD_REQUESTS] = { .key = "requests", .heading = "requests" },
    [FIELD_FAULTS] = { .key = "faults", .heading = "faults" },
    [FIELD_FIRST_TOUCHES] = { .key = "first_touches" },
    [FIELD_REFAULTS] = { .key = "refaults" },
    [FIELD_MISS_RATIO] = { .key = "miss_ratio", .heading = "miss ratio", .decimals = 4 },
    [FIELD_LFD_FAULTS] = { .key = "lfd_faults" },
    [FIELD_RATIO_TO_LFD] = { .key = "ratio_to_lfd", .heading = "to LFD", .decimals = 3 },
    [FIELD_AUGMENT] = { .key = "augment" },
    [FIELD_COST] = { .key = "cost", .heading = "cost", .decimals = -9 },
    [FIELD_OPTIMAL_COST] = { .key = "optimal_cost" },
    [FIELD_RATIO_TO_OPTIMUM] = { .key = "ratio_to_optimum", .heading = "to optimum", .decimals = 3 },
    [FIELD_ACCURACY] = { .key = "accuracy", .heading = "figure", .at_left = true },
    [FIELD_BELOW_WINDOW] = { .key = "below_window" },
    [FIELD_WRITEBACKS] = { .key = "writebacks", .heading = "writebacks" },
    [FIELD_FAULTS_LOW] = { .key = "faults_low", .heading = "from" },
    [FIELD_FAULTS_HIGH] = { .key = "faults_high", .heading = "to" },
    [FIELD_SOFT_FAULTS] = { .key = "soft_faults", .heading = "soft faults" },
    [FIELD_ALL_WRITES_SEEN] = { .key = "all_writes_seen" },
    [FIELD_PREFETCHED] = { .key = "prefetched", .heading = "prefetched" },
};

struct cell {
    char text[4 * MAX_CELL_CHARACTERS + 1];
};

static struct row row_at(const struct rows *rows, size_t index)
{
    struct row row = { 0 };
    rows->get(rows->context, index, &row);
    return row;
}

/* JSON and CSV write these alike. */
static void print_plain(struct value value)
{
    if (value.kind == VALUE_COUNT)
        printf("%" PRIu64, value.count);
    else if (value.kind == VALUE_REAL)
        printf("%.15g", value.real);
    else if (value.kind == VALUE_FLAG)
        fputs(value.flag ? "true" : "false", stdout);
}

static void print_json_value(struct value value, size_t flags)
{
    if (value.kind == VALUE_TEXT) {
        json_t *string = escape_json(value.text);
        json_dumpf(string, stdout, JSON_ENCODE_ANY | flags);
        json_decref(string);
    } else if (value.kind == VALUE_UNLIMITED) {
        fputs("null", stdout);
    } else {
        print_plain(value);
    }
}

static void print_json_counters(const struct policy_counters *counters)
{
    if (!counters->count)
        return;
    json_t *object = json_object();
    policy_counters_add_json(counters, object);
    fputs(", ", stdout);
    json_dumpf(object, stdout, JSON_EMBED);
    json_decref(object);
}

static void print_json(const struct rows *rows)
{
    size_t flags = escape_json_flags(stdout);
    putchar('[');
    for (size_t i = 0; i < rows->count; i++) {
        struct row row = row_at(rows, i);
        fputs(i ? ",\n  {" : "\n  {", stdout);
        for (enum field field = 0; field < FIELD_COUNT; field++) {
            if (row.values[field].kind == VALUE_ABSENT)
                continue;
            printf("%s\"%s\": ", field ? ", " : "", fields[field].key);
            print_json_value(row.values[field], flags);
        }
        print_json_counters(&row.counters);
        putchar('}');
    }
    puts("\n]");
}

/* Every column is always there, so that the files of several runs can be joined. */
static void print_csv(const struct rows *rows)
{
    for (enum field field = 0; field < FIELD_COUNT; field++)
        printf("%s%c", fields[field].key, field + 1 < FIELD_COUNT ? ',' : '\n');
    for (size_t i = 0; i < rows->count; i++) {
        struct row row = row_at(rows, i);
        for (enum field field = 0; field < FIELD_COUNT; field++) {
            if (row.values[field].kind == VALUE_TEXT)
                escape_csv(row.values[field].text, stdout);
            else
                print_plain(row.values[field]);
            putchar(field + 1 < FIELD_COUNT ? ',' : '\n');
        }
    }
}

static struct cell plain_cell(struct value value, int decimals)
{
    struct cell cell = { "" };
    if (value.kind == VALUE_TEXT) {
        char *text = escape_terminal(value.text, MAX_CELL_CHARACTERS);
        snprintf(cell.text, sizeof cell.text, "%s", text);
        free(text);
    } else if (value.kind == VALUE_COUNT) {
        snprintf(cell.text, sizeof cell.text, "%s", count_format(value.count).text);
    } else if (value.kind == VALUE_REAL) {
        snprintf(cell.text, sizeof cell.text, decimals < 0 ? "%.*g" : "%.*f", abs(decimals), value.real);
    } else if (value.kind == VALUE_UNLIMITED) {
        snprintf(cell.text, sizeof cell.text, "unlimited");
    }
    return cell;
}

static struct cell table_cell(const struct row *row, enum field field)
{
    struct cell cell = { "" };
    struct value capacity = row->values[FIELD_CAPACITY_PAGES];
    if (field == FIELD_CAPACITY_SOURCE && capacity.kind == VALUE_COUNT)
        snprintf(cell.text, sizeof cell.text, "%" PRIu64 "p (%s)", capacity.count,
                 size_format_pages(capacity.count).text);
    else if (field == FIELD_CAPACITY_SOURCE && capacity.kind == VALUE_UNLIMITED)
        snprintf(cell.text, sizeof cell.text, "max");
    else if (field == FIELD_CAPACITY_SOURCE && row->values[FIELD_SCHEDULE].kind)
        cell = plain_cell(row->values[FIELD_SCHEDULE], 0);
    else if (field == FIELD_ACCURACY && row->values[FIELD_BELOW_WINDOW].flag)
        snprintf(cell.text, sizeof cell.text, "%s, below the window", row->values[field].text);
    else if (field != FIELD_MEAN_CAPACITY_PAGES || capacity.kind == VALUE_ABSENT)
        cell = plain_cell(row->values[field], fields[field].decimals);
    return cell;
}

/* The heading if `row` is NULL. A column of width 0 is left out. */
static void print_table_cell(const struct row *row, enum field field, const int *widths)
{
    struct cell cell = row ? table_cell(row, field) : (struct cell){ "" };
    int width = field == FIELD_ACCURACY ? 0 : fields[field].at_left ? -widths[field] : widths[field];
    if (widths[field])
        printf("%s%*s", field ? "  " : "", width, row ? cell.text : fields[field].heading);
}

static void print_table_line(const struct row *row, const int *widths)
{
    for (enum field field = 0; field < FIELD_COUNT; field++)
        if (field != FIELD_ACCURACY)
            print_table_cell(row, field, widths);
    print_table_cell(row, FIELD_ACCURACY, widths);
    putchar('\n');
}

static void print_table(const struct rows *rows)
{
    int widths[FIELD_COUNT] = { 0 };
    for (size_t i = 0; i < rows->count; i++) {
        struct row row = row_at(rows, i);
        for (enum field field = 0; field < FIELD_COUNT; field++) {
            size_t width = fields[field].heading ? strlen(table_cell(&row, field).text) : 0;
            if (width)
                widths[field] =
                    (int)max_u64(max_u64(width, strlen(fields[field].heading)), (uint64_t)widths[field]);
        }
    }
    print_table_line(NULL, widths);
    for (size_t i = 0; i < rows->count; i++) {
        struct row row = row_at(rows, i);
        print_table_line(&row, widths);
    }
}

void output_print(const struct rows *rows, enum output_style style)
{
    if (style == OUTPUT_JSON)
        print_json(rows);
    else if (style == OUTPUT_CSV)
        print_csv(rows);
    else
        print_table(rows);
}
