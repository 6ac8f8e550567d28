#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "runtime/base/size.h"
#include "runtime/base/text.h"
#include "runtime/capacity/steps.h"
#include "runtime/policy/random.h"

const char schedule_help[] =
    "Schedules (A and B are sizes; T is a time such as 2s, or 5000f faults, or in sim 5000r requests):\n"
    "  square:A,B,T     A for half of each period T, then B (duty=25% changes A's part)\n"
    "  sawtooth:A,B,T   from A to B in each period, then back at once\n"
    "  triangle:A,B,T   from A to B and back, in straight lines\n"
    "  sine:A,B,T       from A to B and back, smoothly\n"
    "  ramp:A,B,T       from A to B once, then B\n"
    "  spike:A,B,T      A, but B for the last tenth of each period (duty=99% changes A's part)\n"
    "  walk:A,B,T       a random step between A and B every T, by --seed (stride=SIZE)\n"
    "  jitter:A,T       A for half of each period, then one page less\n"
    "  csv:FILE,A,B[,T] a record of memory over time, scaled to A..B and to the length T\n"
    "  FILE             lines of WHEN SIZE, and perhaps a last line of WHEN repeat\n";

void steps_add(struct schedule *schedule, uint64_t when, uint64_t pages)
{
    if (schedule->count && schedule->steps[schedule->count - 1].when == when)
        schedule->count--;
    if (schedule->count && schedule->steps[schedule->count - 1].pages == pages)
        return;
    if (schedule->count == schedule->room) {
        schedule->room = 2 * schedule->room + 16;
        schedule->steps = must_reallocate(schedule->steps, schedule->room, sizeof *schedule->steps);
    }
    schedule->steps[schedule->count++] = (struct schedule_step){ when, pages };
}

uint64_t steps_between(uint64_t from_pages, uint64_t to_pages, double share)
{
    return (uint64_t)llround((double)from_pages + ((double)to_pages - (double)from_pages) * share);
}

static bool is_count_of(const char *unit, const char *plural)
{
    size_t length = strlen(unit);
    return (length == 1 || length + 1 >= strlen(plural)) && strncasecmp(unit, plural, length) == 0;
}

int steps_parse_moment(const char *text, const struct schedule_options *options, struct moment *moment,
                       struct error *error)
{
    size_t digits = strspn(text, "0123456789");
    const char *unit = text + digits + strspn(text + digits, " \t");
    moment->clock = is_count_of(unit, "faults")     ? SCHEDULE_FAULTS
                    : is_count_of(unit, "requests") ? SCHEDULE_REQUESTS
                                                    : SCHEDULE_TIME;
    if (moment->clock == SCHEDULE_REQUESTS && !options->simulated && !options->allows_requests)
        return error_set(
            error, "'%.80s' counts requests, which only sim sees; use a time (2s) or faults (5000f)", text);
    char number[32];
    snprintf(number, sizeof number, "%.*s", (int)digits, text);
    if (moment->clock == SCHEDULE_TIME ? duration_parse(text, &moment->when, error)
                                       : count_parse(number, &moment->when, error))
        return error_set(error,
                         "'%.80s' is not a time or a count; write it like 1.5s, 200ms, 2min or 5000f%s", text,
                         options->simulated ? " or 5000r" : "");
    return 0;
}

int steps_parse_size(const char *text, const struct schedule_options *options, uint64_t *pages,
                     struct error *error)
{
    if (size_parse_pages(text, pages, error) < 0)
        return -1;
    if (options->simulated && text[strspn(text, "0")] && isdigit((unsigned char)text[strlen(text) - 1]))
        return error_set(error, "the size '%.40s' has no unit; write %.40sp for pages, or a size such as 64M",
                         text, text);
    return 0;
}

const char *steps_take_option(struct spec_fields *fields, const char *name)
{
    size_t length = strlen(name);
    for (size_t i = 0; i < fields->count; i++) {
        const char *field = fields->field[i];
        if (strncmp(field, name, length) != 0 || (field[length] && field[length] != '='))
            continue;
        memmove(&fields->field[i], &fields->field[i + 1], (--fields->count - i) * sizeof *fields->field);
        return field + length + (field[length] == '=');
    }
    return NULL;
}

static int build_named(struct schedule *schedule, const char *name, char *rest,
                       const struct schedule_options *options, struct error *error)
{
    struct spec_fields fields = { .count = 0 };
    while (rest && fields.count < SPEC_MAX_FIELDS)
        fields.field[fields.count++] = text_trim(strsep(&rest, ","));
    if (strcasecmp(name, "csv") == 0)
        return record_build(schedule, &fields, options, error);
    return pattern_build(schedule, name, &fields, options, error);
}

static int build(struct schedule *schedule, const char *spec, const struct schedule_options *options,
                 struct error *error)
{
    char *rest = text_format("%s", spec), *name = strsep(&rest, ":");
    bool known = pattern_exists(name) || strcasecmp(name, "csv") == 0, is_file = access(spec, F_OK) == 0;
    int result;
    if (known && (rest || !is_file)) {
        result = build_named(schedule, name, rest, options, error);
        if (result < 0)
            error_format(error, "schedule '%.200s': %s", spec, error->text);
    } else if (is_file || strchr(name, '/') || (!rest && strchr(name, '.'))) {
        result = schedule_file_read(schedule, spec, options, error);
    } else {
        result =
            error_set(error,
                      "schedule '%.200s' is neither a file nor a pattern; the patterns are square, sawtooth, "
                      "triangle, sine, ramp, spike, walk, jitter and csv, as in square:16M,64M,2s",
                      spec);
    }
    free(name);
    return result;
}

struct schedule *schedule_load(const char *spec, const struct schedule_options *options, struct error *error)
{
    struct schedule *schedule = must_allocate(1, sizeof *schedule);
    if (build(schedule, spec, options, error) == 0)
        return schedule;
    schedule_destroy(schedule);
    return NULL;
}

void schedule_destroy(struct schedule *schedule)
{
    if (schedule)
        free(schedule->steps);
    free(schedule);
}

enum schedule_clock schedule_clock(const struct schedule *schedule)
{
    return schedule->clock;
}

static size_t steps_reached(const struct schedule *schedule, uint64_t when)
{
    size_t low = 0, high = schedule->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (schedule->steps[middle].when <= when)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct schedule_value schedule_at(const struct schedule *schedule, uint64_t now)
{
    uint64_t phase = schedule->period ? now % schedule->period : now, round_start = now - phase;
    size_t reached = steps_reached(schedule, phase);
    struct schedule_value value = { SIZE_UNLIMITED, UINT64_MAX };
    if (reached || round_start)
        value.capacity_pages = schedule->steps[(reached ? reached : schedule->count) - 1].pages;
    bool overflows = false;
    if (reached < schedule->count)
        overflows = __builtin_add_overflow(round_start, schedule->steps[reached].when, &value.until);
    else if (schedule->period && schedule->count > 1)
        overflows = __builtin_add_overflow(round_start, schedule->period, &value.until);
    if (overflows)
        value.until = UINT64_MAX;
    return value;
}

uint64_t schedule_least_pages(const struct schedule *schedule)
{
    uint64_t pages = SIZE_UNLIMITED;
    for (size_t i = 0; i < schedule->count; i++)
        pages = min_u64(pages, schedule->steps[i].pages);
    return pages;
}

uint64_t schedule_most_pages(const struct schedule *schedule)
{
    uint64_t pages = 0;
    for (size_t i = 0; i < schedule->count; i++)
        pages = max_u64(pages, schedule->steps[i].pages);
    return pages;
}

static uint64_t mix(uint64_t hash, uint64_t value)
{
    hash ^= value;
    return random_next(&hash);
}

uint64_t schedule_hash(const struct schedule *schedule)
{
    uint64_t hash = mix(mix(0, schedule->clock), schedule->period);
    for (size_t i = 0; i < schedule->count; i++)
        hash = mix(mix(hash, schedule->steps[i].when), schedule->steps[i].pages);
    return hash;
}
