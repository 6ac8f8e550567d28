#include "runtime/record/sizes.h"

#include <ctype.h>
#include <math.h>

#include "runtime/base/size.h"
#include "runtime/tabular/heading.h"

#define UNIT_WORDS "b k m g ki mi gi kb kib mb mib gb gib byte* kbyte* mbyte* pages in"

static const char memory_words[] =
    "mem* kbmem* *memory rss* *rss resident* heap* working* wss pss uss ram footprint*";
static const char use_words[] = "used free avail* kbavail usage";
static const char plain_words[] = "mem memory rss resident used free avail* usage current set " UNIT_WORDS;
static const char bound_words[] = "limit* *limit total *total max* request* quota* capacity high low target";
static const char share_words[] = "percent* pct perc ratio util*";
static const char other_words[] =
    "cpu* *cpu disk* fs storage net* rx tx io swap* load* fault* *flt thread* fd fds "
    "file* inode* conn* sent recv* received read written rate count pid uid id temp* "
    "latency bandwidth interval";

/* How surely a heading names the memory in use. */
enum rank { RANK_OTHER, RANK_UNKNOWN, RANK_DOUBTFUL, RANK_SHARE, RANK_LIKELY, RANK_PLAIN, RANK_COUNT };

static bool is_share(const char *heading)
{
    return strchr(heading, '%') || heading_mentions(heading, share_words);
}

static enum rank rank_heading(const char *heading)
{
    bool is_memory = heading_mentions(heading, memory_words), has_unit = heading_unit_bytes(heading) > 0;
    bool is_use = heading_mentions(heading, use_words);
    if (heading_mentions(heading, other_words) || strstr(heading, "/s"))
        return is_memory ? RANK_DOUBTFUL : RANK_OTHER;
    if (heading_mentions(heading, bound_words) && !is_use &&
        !heading_mentions(heading, "resident* working* *rss"))
        return is_memory || has_unit ? RANK_DOUBTFUL : RANK_OTHER;
    if (is_share(heading))
        return is_memory ? RANK_SHARE : is_use ? RANK_DOUBTFUL : RANK_UNKNOWN;
    if (heading_has_only(heading, plain_words) &&
        heading_mentions(heading, "mem* rss resident used free avail*"))
        return RANK_PLAIN;
    return is_memory || has_unit ? RANK_LIKELY : is_use ? RANK_DOUBTFUL : RANK_UNKNOWN;
}

static int guess_column(const struct table *table, const struct times *times, size_t *column,
                        struct error *error)
{
    size_t counts[RANK_COUNT] = { 0 }, last[RANK_COUNT] = { 0 }, numeric = 0, rivals = 0;
    bool is_headed = table->survey.header.count && !table->survey.header_is_comment;
    for (size_t i = 0; i < table->model->filled; i++) {
        struct span_text heading = table_heading(table, i);
        if (times_cover(times, i) || !cell_is_amount(table->model->cells[i]) || (is_headed && !*heading.text))
            continue;
        enum rank rank = rank_heading(heading.text);
        /* "mem" is clear beside "heap", but not beside "mem_cached". */
        rivals += rank == RANK_LIKELY &&
                  heading_mentions(heading.text, "mem* kbmem* rss* resident* used free avail*");
        counts[rank]++;
        last[rank] = i;
        numeric++;
    }
    for (size_t i = 0; i < table->survey.header.count && numeric == counts[RANK_OTHER]; i++)
        if (rank_heading(table_heading(table, i).text) >= RANK_LIKELY)
            numeric = 0;
    if (!numeric)
        return table_ask_column(table, "no column holds sizes", "column=", error);
    enum rank best = RANK_PLAIN;
    while (!counts[best])
        best--;
    *column = last[best];
    if (numeric == 1 || (counts[best] == 1 && best > RANK_UNKNOWN && !(best == RANK_PLAIN && rivals) &&
                         !(best == RANK_DOUBTFUL && counts[RANK_UNKNOWN])))
        return 0;
    return table_ask_column(table, "more than one column could be the memory", "column=", error);
}

static bool is_believed_as_kib(const struct table *table, const struct monitor *monitor)
{
    uint64_t number, largest = 0;
    for (size_t column = 0; column < table->model->filled; column++)
        if (heading_mentions(table_heading(table, column).text, monitor->kib_columns) &&
            span_number(table->model->cells[column], 10, &number))
            largest = max_u64(largest, number);
    return !(monitor->least_kib > 0) ||
           ((long double)largest >= monitor->least_kib && largest < (uint64_t)1 << 31);
}

int sizes_choose(struct sizes *sizes, const struct table *table, const struct monitor *monitor,
                 const struct record_options *options, const struct times *times, struct error *error)
{
    const char *wanted = options->column ? options->column : monitor ? monitor->memory_column : NULL;
    if (wanted ? table_find_column(table, span_of(wanted), "column=", &sizes->column, error)
               : guess_column(table, times, &sizes->column, error))
        return -1;
    struct span_text heading = table_heading(table, sizes->column),
                     next = table_heading(table, sizes->column + 1);
    struct span beside = row_cell(table->model, sizes->column + 1);
    sizes->has_unit_beside = span_bytes(beside) > 1 && isalpha((unsigned char)*beside.at) &&
                             (!*next.text || heading_mentions(next.text, "unit units")) &&
                             cell_is_amount(span_of(row_join(table->model, sizes->column, 2).text));
    sizes->has_percentages = is_share(heading.text);
    sizes->unit_bytes = options->unit_bytes > 0 ? options->unit_bytes : heading_unit_bytes(heading.text);
    if (!(sizes->unit_bytes > 0) && monitor && heading_mentions(heading.text, monitor->kib_columns)) {
        sizes->unit_bytes = 1024;
        sizes->unit_is_doubtful = !is_believed_as_kib(table, monitor);
    }
    if (!(sizes->unit_bytes > 0))
        sizes->unit_bytes = 1;
    return 0;
}

enum cell_result sizes_read(struct sizes *sizes, const struct table_row *row,
                            const struct cell_habits *habits, struct span_text *cell, double *amount)
{
    long double number;
    *cell = row_join(row, sizes->column, 1 + sizes->has_unit_beside);
    enum cell_result result = cell_read_amount(cell->text, habits, &number);
    if (result != CELL_READ)
        return result;
    bool is_bare = !strpbrk(cell->text, "BbKkMmGgTtPp");
    sizes->has_percentages |= strchr(cell->text, '%') != NULL;
    sizes->has_bare_numbers |= is_bare;
    *amount = (double)(is_bare ? number * sizes->unit_bytes : number);
    sizes->most = fmax(sizes->most, *amount);
    return CELL_READ;
}

int sizes_settle(const struct sizes *sizes, const struct table *table, const struct record_options *options,
                 struct error *error)
{
    note_add(table->note, "; the memory is %s, ", table_column_name(table, sizes->column).text);
    if (options->scales_sizes) {
        note_add(table->note, "scaled");
        return 0;
    }
    if (sizes->unit_is_doubtful && sizes->has_bare_numbers)
        return error_set(
            error, "this monitor does not write its unit; add unit=K, unit=M or unit=B, or give a range "
                   "to scale the values to, like 16M,64M");
    if (sizes->has_percentages || sizes->most < (double)PAGE_BYTES || sizes->most > 0x1p62)
        return error_set(error,
                         "its values are not sizes in bytes; give a range to scale them to, like 16M,64M%s",
                         sizes->has_percentages ? "" : ", or add their unit, as in unit=M");
    if (!sizes->has_bare_numbers)
        note_add(table->note, "in the units that its cells name");
    else if (sizes->unit_bytes == 1)
        note_add(table->note, "in bytes");
    else
        note_add(table->note, "in units of %s", size_format_bytes((uint64_t)sizes->unit_bytes).text);
    return 0;
}
