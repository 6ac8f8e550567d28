#include "runtime/capacity/steps.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "runtime/base/size.h"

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
