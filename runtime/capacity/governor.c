/* capacity = max(floor, min(ceiling, source)). The ceiling is --capacity, then the control file or
 * governor_set. The source is at most one of a schedule, rental and a stall target. */
#include "runtime/capacity/governor.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "runtime/base/size.h"
#include "runtime/capacity/control.h"
#include "runtime/capacity/rent.h"
#include "runtime/capacity/schedule.h"
#include "runtime/capacity/stall.h"

enum source { SOURCE_NONE, SOURCE_SCHEDULE, SOURCE_RENT, SOURCE_STALL };

struct governor {
    uint64_t ceiling_pages; /* as asked for, perhaps below the floor */
    enum source source;
    struct schedule *schedule;
    bool schedule_changed, quiet;
    struct rent_rule rent;
    struct stall_rule stall;

    char control_path[PATH_MAX]; /* empty without a control file */
    bool writes_control;         /* at the start */
    bool follows_control;
    struct control control;
};

static int check_one_source(const struct governor_options *options, struct error *error)
{
    const char *given[3];
    size_t count = 0;
    if (options->schedule)
        given[count++] = "--schedule";
    if (options->rent)
        given[count++] = "--rent";
    if (options->target_stall)
        given[count++] = "--target-stall";
    if (count > 1)
        return error_set(error,
                         "%s and %s contradict each other, since each chooses the capacity; give one of them",
                         given[0], given[1]);
    return 0;
}

static int take_schedule(struct governor *governor, const struct governor_options *options,
                         struct error *error)
{
    governor->source = SOURCE_SCHEDULE;
    governor->quiet = options->quiet;
    governor->schedule =
        schedule_load(options->schedule, &(struct schedule_options){ .seed = options->seed }, error);
    if (!governor->schedule)
        return -1;
    uint64_t most_pages = schedule_most_pages(governor->schedule);
    if (!options->control && governor->ceiling_pages < most_pages)
        return error_set(error,
                         "--capacity %s contradicts --schedule, which goes up to %s; drop --capacity, or add "
                         "--control to make it a ceiling",
                         size_spell_pages(governor->ceiling_pages).text, size_spell_pages(most_pages).text);
    return 0;
}

static int take_rent(struct governor *governor, const char *text, struct error *error)
{
    struct rent_prices prices;
    if (rent_parse(text, false, &prices, error) < 0)
        return -1;
    governor->source = SOURCE_RENT;
    rent_start(&governor->rent, prices);
    return 0;
}

static int take_target_stall(struct governor *governor, const char *text, struct error *error)
{
    uint32_t millionths;
    if (percent_parse(text, &millionths, error) < 0 || millionths == 0 || millionths == 1000000)
        return error_set(
            error, "--target-stall: '%.80s' is not a share above 0%% and below 100%%; write it like 5%%",
            text);
    governor->source = SOURCE_STALL;
    stall_start(&governor->stall, millionths);
    return 0;
}

/* Links are not resolved: they may be pointed elsewhere during the run. */
static int make_absolute(const char *path, char absolute[PATH_MAX], struct error *error)
{
    char directory[PATH_MAX] = "";
    if (!*path)
        return error_set(error, "--control: the path is empty; name a file");
    if (*path != '/' && !getcwd(directory, sizeof directory))
        return error_set(error, "--control: no working directory: %s; give an absolute path",
                         strerror(errno));
    if (snprintf(absolute, PATH_MAX, "%s%s%s", directory, *directory && directory[1] ? "/" : "", path) >=
        PATH_MAX)
        return error_set(error, "--control: the path '%.80s...' is too long; choose a shorter one", path);
    return 0;
}

static int take_control(struct governor *governor, const struct governor_options *options,
                        struct error *error)
{
    struct control_content content;
    if (make_absolute(options->control, governor->control_path, error) < 0)
        return -1;
    control_file_read(options->control, &content);
    governor->writes_control = options->capacity || content.state == CONTROL_MISSING;
    if (governor->writes_control)
        return control_file_check_writable(options->control, error);
    if (content.ending == CONTROL_STILL_OPEN || content.state == CONTROL_EMPTY)
        return 0;
    /* No last capacity could stand, and to run without a bound is not what was asked for. */
    if (content.state != CONTROL_SIZE)
        return error_set(error, "%s", content.problem.text);
    governor->ceiling_pages = content.pages;
    return 0;
}

static int take_options(struct governor *governor, const struct governor_options *options,
                        struct error *error)
{
    if (options->capacity && size_parse_pages(options->capacity, &governor->ceiling_pages, error) < 0)
        return error_set(error, "--capacity: %s", error->text);
    if (check_one_source(options, error) < 0 ||
        (options->schedule && take_schedule(governor, options, error) < 0) ||
        (options->rent && take_rent(governor, options->rent, error) < 0) ||
        (options->target_stall && take_target_stall(governor, options->target_stall, error) < 0))
        return -1;
    return options->control ? take_control(governor, options, error) : 0;
}

struct governor *governor_create(const struct governor_options *options, struct error *error)
{
    struct governor *governor = must_allocate(1, sizeof *governor);
    governor->ceiling_pages = SIZE_UNLIMITED;
    if (take_options(governor, options, error) == 0)
        return governor;
    governor_destroy(governor);
    return NULL;
}

static void warn_if_below_floor(const char *what, uint64_t pages)
{
    if (pages < FLOOR_PAGES)
        warn_user("%s %s is too small to make progress; raised to the floor, %s%s", what,
                  pages ? size_format_pages(pages).text : "less than a page",
                  size_format_pages(FLOOR_PAGES).text, pages ? "" : " (a bare number is bytes)");
}

static void set_ceiling(struct governor *governor, uint64_t pages)
{
    if (pages != governor->ceiling_pages)
        warn_if_below_floor("a capacity of", pages);
    governor->ceiling_pages = pages;
}

int governor_start(struct governor *governor, struct error *error)
{
    if (governor->writes_control &&
        control_file_write(governor->control_path, size_spell_pages(governor->ceiling_pages).text, error) < 0)
        return -1;
    governor->follows_control = *governor->control_path;
    if (governor->follows_control)
        control_open(&governor->control, governor->control_path);
    warn_if_below_floor("a capacity of", governor->ceiling_pages);
    if (governor->schedule) {
        schedule_print_note(governor->schedule, governor->quiet);
        warn_if_below_floor("the schedule's capacity of", schedule_least_pages(governor->schedule));
    }
    return 0;
}

void governor_finish(const struct governor *governor)
{
    if (governor->schedule && !governor->schedule_changed)
        schedule_warn_unused(governor->schedule);
}

void governor_print_summary(const struct governor *governor, FILE *stream)
{
    uint64_t pages[3];
    if (governor->source != SOURCE_STALL)
        return;
    if (stall_settled_pages(&governor->stall, pages))
        fprintf(stream, "  settled     at %s: the median of the run's second half, mostly %s to %s\n",
                size_format_pages(pages[1]).text, size_format_pages(pages[0]).text,
                size_format_pages(pages[2]).text);
    else
        fputs("  settled     nowhere: the run was too short for --target-stall\n", stream);
}

void governor_destroy(struct governor *governor)
{
    if (!governor)
        return;
    if (governor->follows_control)
        control_close(&governor->control);
    schedule_destroy(governor->schedule);
    free(governor);
}

int governor_descriptor(const struct governor *governor)
{
    return governor->follows_control ? governor->control.watch.descriptor : -1;
}

static struct governor_decision follow_schedule(struct governor *governor,
                                                const struct governor_reading *reading)
{
    bool timed = schedule_clock(governor->schedule) == SCHEDULE_TIME;
    uint64_t now = timed ? reading->time_ns : counters_faults(&reading->counters);
    struct schedule_value value = schedule_at(governor->schedule, now);
    governor->schedule_changed |= now >= schedule_first_change(governor->schedule);
    return (struct governor_decision){ value.capacity_pages, timed ? value.until : UINT64_MAX,
                                       timed ? UINT64_MAX : value.until };
}

struct governor_decision governor_decide(struct governor *governor, const struct governor_reading *reading)
{
    uint64_t written_pages;
    if (governor->follows_control && control_poll(&governor->control, reading->time_ns, &written_pages))
        set_ceiling(governor, written_pages);
    struct governor_decision decision = { SIZE_UNLIMITED, UINT64_MAX, UINT64_MAX };
    if (governor->source == SOURCE_SCHEDULE)
        decision = follow_schedule(governor, reading);
    else if (governor->source == SOURCE_RENT)
        decision = rent_decide(&governor->rent, reading, governor->ceiling_pages);
    else if (governor->source == SOURCE_STALL)
        decision = stall_decide(&governor->stall, reading, governor->ceiling_pages);
    decision.capacity_pages = max_u64(FLOOR_PAGES, min_u64(decision.capacity_pages, governor->ceiling_pages));
    if (governor->follows_control)
        decision.next_time_ns = min_u64(decision.next_time_ns, governor->control.next_read_ns);
    return decision;
}

int governor_set(struct governor *governor, uint64_t capacity_pages, struct error *error)
{
    if (governor->follows_control &&
        control_file_write(governor->control_path, size_spell_pages(capacity_pages).text, error) < 0)
        return -1;
    set_ceiling(governor, capacity_pages);
    return 0;
}

const char *governor_control_path(const struct governor *governor)
{
    return *governor->control_path ? governor->control_path : NULL;
}
