#include "runtime/capacity/schedule_file.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "runtime/base/text.h"
#include "runtime/tabular/span.h"

struct reading {
    struct schedule *schedule;
    const struct schedule_options *options;
    uint64_t lines_taken;
    uint64_t last_when, when_before_last;
    bool has_clock;
};

static const char *const clock_names[] = { "time", "faults", "requests" };

/* What a spreadsheet adds: quotes, empty cells at either end, and a decimal comma between semicolons. */
static char *drop_spreadsheet_marks(char *line)
{
    size_t length = strlen(line);
    while (length && strchr(",; \t", line[length - 1]))
        line[--length] = '\0';
    line += strspn(line, ",; \t");
    bool comma_is_decimal = strchr(line, ';') != NULL;
    for (char *c = line; *c; c++)
        if (*c == ',' && comma_is_decimal && strspn(c + 1, "0123456789") != 3)
            *c = '.';
        else if (*c == '"' || *c == ';' || (*c == ',' && !comma_is_decimal))
            *c = ' ';
    return text_trim(line);
}

/* WHEN is the first word, and the second too if that is its unit, as in "200 ms 64 MiB". */
static char *cut_after_when(char *line)
{
    char *end = line + strcspn(line, " \t"), *next = end + strspn(end, " \t");
    char *next_end = next + strcspn(next, " \t");
    if (*next_end && !isdigit((unsigned char)*next) && *next != '.' && isdigit((unsigned char)end[-1]))
        end = next_end;
    if (*end)
        *end++ = '\0';
    return text_trim(end);
}

static int take_when(struct reading *reading, const char *text, uint64_t *when, struct error *error)
{
    struct schedule *schedule = reading->schedule;
    struct moment moment;
    if (steps_parse_moment(text, reading->options, &moment, error) < 0)
        return -1;
    /* Zero is the start on every clock. */
    if (moment.when && reading->has_clock && moment.clock != schedule->clock)
        return error_set(error, "'%.80s' counts %s, but the lines before count %s; use one clock", text,
                         clock_names[moment.clock], clock_names[schedule->clock]);
    if (reading->lines_taken && moment.when <= reading->last_when)
        return error_set(error,
                         "'%.80s' is out of order; each WHEN counts from the start, and must be later "
                         "than the one before",
                         text);
    schedule->clock = moment.clock;
    reading->has_clock = moment.when != 0;
    *when = moment.when;
    return 0;
}

/* Without a WHEN, the last size holds for as long as the one before it did. */
static int take_repeat(struct reading *reading, const char *when_text, struct error *error)
{
    uint64_t period = 0;
    if (reading->lines_taken < (*when_text ? 1U : 2U))
        return error_set(error, "there is nothing to repeat; put 'WHEN repeat' after the lines of WHEN SIZE");
    if (*when_text && take_when(reading, when_text, &period, error) < 0)
        return -1;
    if (!*when_text &&
        __builtin_add_overflow(reading->last_when, reading->last_when - reading->when_before_last, &period))
        period = UINT64_MAX;
    if (reading->schedule->clock == SCHEDULE_TIME && period < 2 * NS_PER_MS)
        return error_set(error, "the period is too short; repeat after 2ms at least");
    reading->schedule->period = period;
    return 0;
}

static int take_line(struct reading *reading, char *line, struct error *error)
{
    if (reading->schedule->period)
        return error_set(error, "'%.80s' comes after the repeat, which must be the last line", line);
    if (reading->lines_taken == SCHEDULE_MAX_STEPS)
        return error_set(error, "a schedule may have %d lines at most; use a repeat", SCHEDULE_MAX_STEPS);
    const char *rest = cut_after_when(line);
    if (strcasecmp(line, "repeat") == 0 || strcasecmp(rest, "repeat") == 0)
        return take_repeat(reading, strcasecmp(line, "repeat") == 0 ? rest : line, error);
    bool is_heading = strcasecmp(line, "when") == 0 || strcasecmp(line, "time") == 0;
    if (!reading->lines_taken &&
        (strcmp(line, "sep=") == 0 ||
         (is_heading && (strcasecmp(rest, "size") == 0 || strcasecmp(rest, "capacity") == 0))))
        return 0;
    if (!*rest)
        return error_set(error, "'%.80s' is not WHEN SIZE; write a line like '1.5s 64M'", line);
    uint64_t when, pages;
    if (take_when(reading, line, &when, error) < 0 ||
        steps_parse_size(rest, reading->options, &pages, error) < 0)
        return -1;
    steps_add(reading->schedule, when, pages);
    reading->when_before_last = reading->last_when;
    reading->last_when = when;
    reading->lines_taken++;
    return 0;
}

int schedule_file_read(struct schedule *schedule, const char *path, const struct schedule_options *options,
                       struct error *error)
{
    struct reading reading = { .schedule = schedule, .options = options };
    struct text_reader *reader = text_open(path, error);
    if (!reader)
        return error_set(error, "%s; give a schedule file, or a pattern such as square:16M,64M,2s",
                         error->text);
    int result;
    for (char *line; (result = text_next_line(reader, &line, error)) > 0;) {
        line = drop_spreadsheet_marks(span_is_spreadsheet_error(span_of(line)) ? line
                                                                               : text_strip_comment(line));
        if (*line && take_line(&reading, line, error) < 0) {
            bool may_be_record = !reading.lines_taken && strcasestr(path, ".csv");
            result =
                error_set(error, "%s, line %" PRIu64 ": %s%s", path, text_line_number(reader), error->text,
                          may_be_record ? " (to replay a record of memory, give csv:FILE,16M,64M)" : "");
            break;
        }
    }
    text_close(reader);
    /* A lone line at the start needs no time, which some traces lack. */
    if (!reading.has_clock)
        schedule->clock = SCHEDULE_FAULTS;
    if (result == 0 && !schedule->count)
        return error_set(error, "the schedule %s is empty; give it lines of WHEN SIZE, like '1.5s 64M'",
                         path);
    return result;
}
