#include "runtime/capacity/record_layout.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "runtime/base/size.h"
#include "runtime/base/text.h"

/* Takes off the cell's quotes in place, and gives what follows its delimiter, or NULL. */
static char *cut_cell(char *cell, char delimiter)
{
    char *in = cell + (cell[0] == '=' && cell[1] == '"'), *out = cell;
    for (bool quoted = false; *in; in++) {
        if (*in == '"' && quoted && in[1] == '"')
            *out++ = *in++;
        else if (*in == '"')
            quoted = !quoted;
        else if (!quoted && (*in == delimiter || (delimiter == ' ' && *in == '\t')))
            break;
        else
            *out++ = *in;
    }
    char *rest = *in ? in + 1 : NULL;
    *out = '\0';
    return rest;
}

void record_split(const char *line, char delimiter, struct record_row *row)
{
    row->text = must_reallocate(row->text, strlen(line) + 1, 1);
    row->count = 0;
    char *rest = memcpy(row->text, line, strlen(line) + 1);
    for (size_t column = 0; rest && column < RECORD_MAX_COLUMNS; column++) {
        char *cell = rest + strspn(rest, delimiter == '\t' ? " " : " \t");
        rest = cut_cell(cell, delimiter);
        row->cells[column] = text_trim(cell);
        if (*row->cells[column])
            row->count = column + 1;
    }
}

const char *record_cell(const struct record_row *row, size_t column)
{
    return column < row->count ? row->cells[column] : "";
}

static bool is_amount(const char *cell)
{
    long double amount;
    return cell_read_amount(cell, &(struct cell_habits){ .decimal_mark = '.' }, &amount) == CELL_READ;
}

static bool is_time(const char *cell, struct cell_time *time)
{
    return cell_read_time(cell, &(struct cell_habits){ .decimal_mark = '.', .date_order = 'd' }, time) ==
               CELL_READ ||
           cell_read_time(cell, &(struct cell_habits){ .decimal_mark = '.', .date_order = 'm' }, time) ==
               CELL_READ;
}

static size_t count_values(const struct record_row *row)
{
    size_t count = 0;
    struct cell_time time;
    for (size_t column = 0; column < row->count; column++)
        count += is_amount(row->cells[column]) || is_time(row->cells[column], &time);
    return count;
}

/* The first that gives at least a third of the lines two values or more; '\n' for one column. */
static char find_delimiter(char *const *lines, size_t count, struct record_row *row)
{
    for (size_t least_values = 2; least_values > 0; least_values--) {
        for (const char *delimiter = least_values == 2 ? "\t;,| " : "\t;,|"; *delimiter; delimiter++) {
            size_t fitting = 0;
            for (size_t i = 0; i < count; i++) {
                record_split(lines[i], *delimiter, row);
                fitting += row->count > 1 && count_values(row) >= least_values;
            }
            if (3 * fitting >= count)
                return *delimiter;
        }
    }
    return '\n';
}

/* True if one of the words, parted by spaces, is a word of the heading. Those with a '*' may be part of one.
 */
static bool mentions(const char *heading, const char *words)
{
    for (; *words; words += strcspn(words, " "), words += *words == ' ') {
        size_t length = strcspn(words, "* ");
        for (const char *at = heading; *at; at++)
            if (strncasecmp(at, words, length) == 0 &&
                (words[length] == '*' ||
                 ((at == heading || !isalpha((unsigned char)at[-1])) && !isalpha((unsigned char)at[length]))))
                return true;
    }
    return false;
}

static int list_columns(const struct record_row *header, const char *problem, const char *option,
                        struct error *error)
{
    char names[400] = "";
    for (size_t column = 0, used = 0; column < header->count && used < sizeof names; column++)
        used += (size_t)snprintf(names + used, sizeof names - used, "%s%.40s",
                                 column ? ", " : "; the columns are ", header->cells[column]);
    return error_set(error, "%s; add %s=NAME or %s=NUMBER, counted from 1%s", problem, option, option, names);
}

static int find_wanted(const struct record_row *header, const struct record_row *sample, const char *option,
                       const char *wanted, size_t *column, struct error *error)
{
    uint64_t number;
    for (*column = 0; *column < header->count; ++*column)
        if (strcasecmp(header->cells[*column], wanted) == 0)
            return 0;
    if (count_parse(wanted, &number, error) == 0 && number >= 1 && number <= sample->count) {
        *column = number - 1;
        return 0;
    }
    error_format(error, "there is no column '%.80s'", wanted);
    return list_columns(header, error->text, option, error);
}

static size_t guess_time_column(const struct record_row *header, const struct record_row *sample)
{
    struct cell_time time;
    for (size_t column = 0; column < sample->count; column++)
        if (is_time(sample->cells[column], &time) && (time.has_date || time.has_clock))
            return column;
    for (size_t column = 0; column < sample->count; column++)
        if (mentions(record_cell(header, column),
                     "time* date* elapsed* second* when t ts sec secs ms epoch") &&
            is_time(sample->cells[column], &time))
            return column;
    bool first_is_time = !header->count && count_values(sample) > 1 && is_time(record_cell(sample, 0), &time);
    return first_is_time ? 0 : RECORD_NO_COLUMN;
}

static int guess_memory_column(const struct record_row *header, const struct record_row *sample,
                               struct record_layout *layout, struct error *error)
{
    size_t numeric = 0, named = 0, last_numeric = 0, last_named = 0;
    for (size_t column = 0; column < sample->count; column++) {
        const char *heading = record_cell(header, column);
        if (column == layout->time_column || !is_amount(sample->cells[column]) ||
            (header->count && !*heading))
            continue;
        numeric++;
        last_numeric = column;
        if (mentions(heading, "mem* rss* resident* avail* used free bytes*")) {
            named++;
            last_named = column;
        }
    }
    layout->memory_column = numeric == 1 ? last_numeric : last_named;
    if (numeric == 1 || named == 1)
        return 0;
    return list_columns(header,
                        numeric ? "more than one column could be the memory" : "no column holds sizes",
                        "column", error);
}

static void read_headings(const struct record_row *header, struct record_layout *layout)
{
    const char *time = record_cell(header, layout->time_column),
               *memory = record_cell(header, layout->memory_column);
    layout->tick_seconds = mentions(time, "ms milli* msec*")   ? 1e-3L
                           : mentions(time, "us micro* usec*") ? 1e-6L
                           : mentions(time, "ns nano* nsec*")  ? 1e-9L
                           : mentions(time, "min minute*")     ? 60
                           : mentions(time, "h hour*")         ? 3600
                                                               : 0;
    layout->unit_bytes = mentions(memory, "kb kib kbmem* kbavail*") ? 0x1p10L
                         : mentions(memory, "mb mib")               ? 0x1p20L
                         : mentions(memory, "gb gib")               ? 0x1p30L
                         : mentions(memory, "pages")                ? PAGE_BYTES
                                                                    : 1;
    snprintf(layout->memory_heading, sizeof layout->memory_heading, "%s", memory);
}

static int find_columns(const struct record_row *header, const struct record_row *sample,
                        struct record_layout *layout, struct error *error)
{
    struct cell_time date, clock;
    bool ignores_time = layout->wanted_time && strcmp(layout->wanted_time, "none") == 0;
    layout->time_column = guess_time_column(header, sample);
    if (layout->wanted_time && !ignores_time &&
        find_wanted(header, sample, "time", layout->wanted_time, &layout->time_column, error) < 0)
        return -1;
    if (layout->wanted_column
            ? find_wanted(header, sample, "column", layout->wanted_column, &layout->memory_column, error)
            : guess_memory_column(header, sample, layout, error))
        return -1;
    if (ignores_time || layout->time_column == layout->memory_column)
        layout->time_column = RECORD_NO_COLUMN;
    layout->joins_clock = is_time(record_cell(sample, layout->time_column), &date) && date.has_date &&
                          !date.has_clock && is_time(record_cell(sample, layout->time_column + 1), &clock) &&
                          clock.has_clock;
    read_headings(header, layout);
    return 0;
}

/* Leaves the fullest row in `sample`, and in `header` the widest above the data: titles are narrower. */
static void find_data(char *const *lines, size_t count, struct record_layout *layout,
                      struct record_row *header, struct record_row *sample)
{
    size_t most_values = 0, fullest = 0;
    for (size_t i = 0; i < count; i++) {
        record_split(lines[i], layout->delimiter, sample);
        size_t values = count_values(sample);
        if (values > most_values) {
            most_values = values;
            fullest = i;
        }
    }
    for (size_t *line = &layout->first_data_line; *line < fullest; ++*line) {
        struct cell_time time;
        record_split(lines[*line], layout->delimiter, sample);
        size_t values_needed = header->count > 1 && sample->count >= header->count ? 1 : 2;
        if (count_values(sample) >= values_needed || is_time(record_cell(sample, 0), &time))
            break;
        /* Of two rows of headings, the lower names the columns, unless it is as short as units are. */
        if (sample->count > header->count ||
            (sample->count == header->count && strlen(lines[*line]) > 5 * sample->count))
            record_split(lines[*line], layout->delimiter, header);
    }
    record_split(lines[fullest], layout->delimiter, sample);
}

/* "1,234" is clear beside a comma as the delimiter, and "1.234" beside anything but a semicolon. */
static void learn_habits(char *const *lines, size_t count, struct record_layout *layout,
                         struct record_row *row)
{
    bool has_comma = false;
    for (size_t i = layout->first_data_line; i < count; i++) {
        record_split(lines[i], layout->delimiter, row);
        for (size_t column = 0; column < row->count; column++)
            cell_learn_habits(row->cells[column], &layout->habits);
        has_comma |= layout->delimiter != ',' && strchr(lines[i], ',');
    }
    if (!layout->habits.decimal_mark && layout->delimiter != ';' && !has_comma)
        layout->habits.decimal_mark = '.';
}

int record_find_layout(char *const *lines, size_t count, struct record_layout *layout, struct error *error)
{
    struct record_row header = { .count = 0 }, sample = { .count = 0 };
    layout->delimiter = find_delimiter(lines, count, &sample);
    find_data(lines, count, layout, &header, &sample);
    int result = find_columns(&header, &sample, layout, error);
    learn_habits(lines, count, layout, &sample);
    free(header.text);
    free(sample.text);
    return result;
}
