#include "runtime/record/series.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "runtime/tabular/heading.h"

enum { MAX_COLUMNS = 32, MAX_KEYS = 256, KEYS_SHOWN = 4 };

#define NUMBERED_WORDS                                                                                       \
    "host node pod container instance machine server pid tid tgid process job vm worker rank shard replica " \
    "id"

/* Of a column of words, and of one of numbers, where "nodes" and "node_load" are measurements. */
static const char identity_words[] =
    NUMBERED_WORDS " host* *name namespace cluster region zone tenant command comm cmd service app series "
                   "metric cgroup device";
static const char numbered_words[] = NUMBERED_WORDS;
static const char label_words[] =
    "state* status phase* stage step note* comment* event* level message remark*";

static const char *const states[] = { "ok", "warn", "warning", "error", "true",    "false",    "yes", "no",
                                      "up", "down", "busy",    "idle",  "running", "sleeping", NULL };

struct key {
    uint64_t hash;
    uint64_t last_row;
    double last_amount;
};

struct candidate {
    size_t column;
    bool is_identity, is_text;
    struct key keys[MAX_KEYS];
    size_t key_count, last_key;
    struct span_text first_keys[KEYS_SHOWN];
    uint64_t returns;       /* of a key, after another */
    uint64_t turns;         /* those after just one row of each other key */
    double own_movement;    /* at the returns: of the memory, since that key's last row */
    double merged_movement; /* and since the row before */
};

struct series {
    const struct table *table;
    struct candidate candidates[MAX_COLUMNS];
    size_t count;
    uint64_t rows;
    double last_amount;
};

struct series *series_create(const struct table *table, const struct monitor *monitor,
                             const struct times *times, size_t memory_column)
{
    struct series *series = must_allocate(1, sizeof *series);
    series->table = table;
    for (size_t column = 0; column < table->model->count && series->count < MAX_COLUMNS; column++) {
        struct span_text heading = table_heading(table, column);
        struct span cell = table->model->cells[column];
        bool is_text = !cell_is_value(cell) && !cell_is_gap(cell);
        /* vmstat's "id" is its idle time. */
        bool is_numbered = heading_mentions(heading.text, numbered_words) &&
                           heading_has_only(heading.text, numbered_words) &&
                           !(monitor && strcmp(heading.text, "id") == 0);
        bool is_identity = (monitor && monitor->has_labels) ||
                           (is_text ? heading_mentions(heading.text, identity_words) : is_numbered);
        bool may_be_number =
            !*heading.text || (!monitor && span_bytes(cell) == 1 &&
                               !heading_mentions(heading.text, "*cpu* load* thread* count used free mem*"));
        bool is_label = (heading_mentions(heading.text, label_words) || span_is_among(cell, states)) &&
                        !(monitor && monitor->has_labels);
        bool is_filtered = false;
        for (size_t i = 0; i < table->filter_count; i++)
            is_filtered |= table->filters[i].column == column;
        /* A unit may have a column of its own. */
        is_label |= is_text && column == memory_column + 1 &&
                    cell_is_amount(span_of(row_join(table->model, memory_column, 2).text)) &&
                    span_bytes(cell) > 1;
        if (column == memory_column || times_cover(times, column) || is_label || is_filtered ||
            !(is_text || is_identity || may_be_number))
            continue;
        struct candidate *candidate = &series->candidates[series->count++];
        candidate->column = column;
        candidate->is_identity = is_identity;
        candidate->is_text = is_text;
    }
    return series;
}

void series_destroy(struct series *series)
{
    free(series);
}

static void add_key(const struct series *series, struct candidate *candidate, struct span cell, double amount)
{
    uint64_t hash = 0xcbf29ce484222325;
    for (const char *c = cell.at; c < cell.end; c++)
        hash = (hash ^ (unsigned char)*c) * 0x100000001b3;
    size_t index = 0;
    while (index < candidate->key_count && candidate->keys[index].hash != hash)
        index++;
    if (index == MAX_KEYS)
        return;
    struct key *key = &candidate->keys[index];
    if (index == candidate->key_count) {
        if (candidate->key_count++ < KEYS_SHOWN)
            candidate->first_keys[index] = span_text(cell);
    } else if (index != candidate->last_key) {
        candidate->returns++;
        candidate->turns += series->rows - key->last_row == candidate->key_count;
        candidate->own_movement += fabs(amount - key->last_amount);
        candidate->merged_movement += fabs(amount - series->last_amount);
    }
    *key = (struct key){ hash, series->rows, amount };
    candidate->last_key = index;
}

void series_add(struct series *series, const struct table_row *row, double amount)
{
    for (struct candidate *each = series->candidates; each < series->candidates + series->count; each++)
        if (span_bytes(row_cell(row, each->column)))
            add_key(series, each, row_cell(row, each->column), amount);
    series->rows++;
    series->last_amount = amount;
}

static bool parts_series(const struct series *series, const struct candidate *candidate, bool times_clash)
{
    bool takes_turns = candidate->turns > 1 && candidate->turns + candidate->key_count == series->rows;
    bool explains_jumps = 2 * candidate->own_movement < candidate->merged_movement;
    if (candidate->key_count < 2)
        return false;
    if (candidate->is_identity)
        return candidate->returns || times_clash;
    if (candidate->is_text)
        return takes_turns ||
               (explains_jumps &&
                (candidate->returns > 1 || 10 * candidate->own_movement < candidate->merged_movement)) ||
               (times_clash && candidate->key_count < series->rows);
    return takes_turns && (explains_jumps || times_clash);
}

int series_check(const struct series *series, bool times_clash, struct error *error)
{
    const struct candidate *best = NULL;
    for (const struct candidate *each = series->candidates; each < series->candidates + series->count; each++)
        if (parts_series(series, each, times_clash) &&
            (!best || each->is_identity > best->is_identity ||
             (each->is_identity == best->is_identity && each->key_count > best->key_count)))
            best = each;
    if (!best)
        return 0;
    struct note keys = { .text = "" };
    for (size_t i = 0; i < best->key_count && i < KEYS_SHOWN; i++)
        note_add(&keys, "%s%.60s", i ? ", " : "", best->first_keys[i].text);
    struct span_text name = span_text(row_cell(&series->table->survey.header, best->column));
    if (!*name.text || strpbrk(name.text, ",="))
        snprintf(name.text, sizeof name.text, "%zu", best->column + 1);
    return error_set(error, "%s shows several series (%s%s); pick one, as in where=%s=%s%s",
                     table_column_name(series->table, best->column).text, keys.text,
                     best->key_count > KEYS_SHOWN ? " and more" : "", name.text, best->first_keys[0].text,
                     times_clash ? "" : ", or add series=one if they are one");
}
