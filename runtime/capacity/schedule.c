#include "runtime/capacity/schedule.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "runtime/base/figure.h"
#include "runtime/base/text.h"
#include "runtime/capacity/pattern.h"
#include "runtime/capacity/replay.h"
#include "runtime/capacity/schedule_file.h"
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
    "  csv:FILE,A,B[,T] a record of memory over time, scaled to A..B and to the length T; add\n"
    "                   column=, time=, where=COLUMN=VALUE, unit= or tick= where it asks for them\n"
    "  FILE             lines of WHEN SIZE, and perhaps a last line of WHEN repeat\n";

/* A file's name may hold commas, so the path is the longest run of fields that names a file, or else the
 * first. */
static char *cut_path(char **rest)
{
    struct stat file;
    char *text = *rest + strspn(*rest, " ");
    for (char *end = text + strlen(text); end; end = memrchr(text, ',', (size_t)(end - text))) {
        char after = *end;
        *end = '\0';
        if (stat(text, &file) == 0 && !S_ISDIR(file.st_mode)) {
            *rest = after ? end + 1 : NULL;
            return text;
        }
        *end = after;
    }
    return text_trim(strsep(rest, ","));
}

static int build_named(struct schedule *schedule, const char *name, char *rest,
                       const struct schedule_options *options, struct error *error)
{
    struct spec_fields fields = { .count = 0 };
    bool is_record = strcasecmp(name, "csv") == 0;
    const char *path = is_record && rest ? cut_path(&rest) : "";
    while (rest && fields.count < SPEC_MAX_FIELDS)
        fields.field[fields.count++] = text_trim(strsep(&rest, ","));
    if (is_record)
        return replay_build(schedule, path, &fields, options, error);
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
    if (!schedule)
        return;
    free(schedule->steps);
    free(schedule->record_path);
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

uint64_t schedule_first_change(const struct schedule *schedule)
{
    return schedule_at(schedule, 0).until;
}

void schedule_warn_unused(const struct schedule *schedule)
{
    static const char *const units[] = { "", " faults", " requests" };
    uint64_t change = schedule_first_change(schedule);
    if (change != UINT64_MAX)
        warn_user(SCHEDULE_UNUSED_WARNING
                  ", which lasts %s%s, so the capacity never changed; shorten the schedule",
                  (schedule->clock == SCHEDULE_TIME ? duration_format : count_format)(change).text,
                  units[schedule->clock]);
}

void schedule_print_note(const struct schedule *schedule, bool quiet)
{
    if (schedule->record_path)
        note_print(&schedule->note, schedule->record_path, quiet);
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
