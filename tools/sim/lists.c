#include "tools/sim/lists.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "runtime/base/size.h"
#include "runtime/base/text.h"
#include "runtime/plugin/policy_load.h"
#include "runtime/policy/cache.h"

enum { MAX_PERCENT = 1000 };

/* Stands in for a peak that is not yet known. */
#define TRIAL_PEAK_PAGES ((uint64_t)1 << 20)

/* 1, 0 at the end, or -1. */
static int next_item(char **text, char **item, struct error *error)
{
    if (!*text)
        return 0;
    *item = text_trim(strsep(text, ","));
    return **item ? 1 : error_set(error, "an item of the list is empty; remove the extra comma");
}

/* The built-in policies, and then LFD; NULL past that. */
static const char *policy_name_at(size_t index)
{
    if (cache_builtin_at(index))
        return cache_builtin_at(index)->name;
    return index && cache_builtin_at(index - 1) ? "lfd" : NULL;
}

static int policy_index(const char *name)
{
    for (int i = 0; policy_name_at((size_t)i); i++)
        if (!strcasecmp(name, policy_name_at((size_t)i)))
            return i;
    return -1;
}

int lists_add_policy(struct contenders *list, const char *name, struct error *error)
{
    if (policy_index(name) >= 0)
        name = policy_name_at((size_t)policy_index(name));
    struct contender contender = { .name = name };
    if (strcmp(name, "lfd") != 0 && !(contender.policy = policy_load(name, error)))
        return -1;
    for (size_t i = 0; i < list->count; i++)
        if (list->items[i].policy == contender.policy)
            return 0;
    if (list->count == MAX_CONTENDERS)
        return error_set(error, "more than %d policies, which is the limit", MAX_CONTENDERS);
    list->items[list->count++] = contender;
    return 0;
}

static int add_policy_item(struct contenders *list, char *item, struct error *error)
{
    int first = 0, last = policy_index("lfd");
    char *dots = strchr(item, '/') ? NULL : strstr(item, "..");
    if (dots) {
        *dots = 0;
        first = policy_index(item);
        last = policy_index(dots + 2);
        if (first < 0 || last < first)
            return error_set(error, "'%s..%s' is not a range of policies; their order is %s, lfd", item,
                             dots + 2, policy_builtin_names().text);
    } else if (strcasecmp(item, "all") != 0) {
        return lists_add_policy(list, item, error);
    }
    for (int i = first; i <= last; i++)
        if (lists_add_policy(list, policy_name_at((size_t)i), error))
            return -1;
    return 0;
}

int lists_add_policies(struct contenders *list, char *text, struct error *error)
{
    int got;
    for (char *item; (got = next_item(&text, &item, error)) > 0;)
        if (add_policy_item(list, item, error))
            return -1;
    return got;
}

struct capacity {
    uint64_t pages;
    double percent; /* 0 if it was written as a size */
};

static bool is_percentage(const char *text)
{
    return *text && text[strlen(text) - 1] == '%' && !strchr(text, '=');
}

static struct capacity of_percent(double percent, uint64_t peak_pages)
{
    double pages = (double)(peak_pages ? peak_pages : TRIAL_PEAK_PAGES) * percent / 100;
    return (struct capacity){ max_u64(1, (uint64_t)pages), percent };
}

static int parse_capacity(char *text, uint64_t peak_pages, struct capacity *capacity, struct error *error)
{
    char *end;
    text = text_trim(text);
    *capacity = (struct capacity){ 0, 0 };
    if (is_percentage(text)) {
        double percent = strtod(text, &end);
        if (strcmp(end + strspn(end, " "), "%") != 0 || !(percent > 0 && percent <= MAX_PERCENT))
            return error_set(error, "'%.80s' is not a percentage of the peak, up to %d%%; write it like 50%%",
                             text, MAX_PERCENT);
        *capacity = of_percent(percent, peak_pages);
        return 0;
    }
    if (*text && !text[strspn(text, "0123456789.")])
        return error_set(error,
                         "'%s' needs a unit: write %sp for pages, or a size such as 64M, 1000p or 50%%", text,
                         text);
    if (size_parse_pages(text, &capacity->pages, error))
        return -1;
    return capacity->pages
               ? 0
               : error_set(error, "'%s' is less than one page, which a request needs; the least is 1p", text);
}

static int add_capacity(struct capacities *list, struct capacity capacity, struct error *error)
{
    for (size_t i = 0; i < list->count; i++)
        if (list->pages[i] == capacity.pages)
            return 0;
    if (list->count == MAX_CAPACITIES)
        return error_set(error,
                         "more than %d capacities, which is the limit; take larger steps, or use --curve",
                         MAX_CAPACITIES);
    list->pages[list->count] = capacity.pages;
    list->percents[list->count++] = capacity.percent;
    return 0;
}

/* Each capacity of a range is the one before, times `factor`, plus `step`. */
struct range {
    struct capacity first, last, step;
    double factor;
};

static int parse_step(char *text, uint64_t peak_pages, struct range *range, struct error *error)
{
    if (*text != 'x' && *text != '*') {
        range->factor = 1;
        if (parse_capacity(text + (*text == '+'), peak_pages, &range->step, error))
            return -1;
        if (range->step.percent > 0 && range->step.percent < 0.01)
            return error_set(error, "'%s' is too small a step; give one from 0.01%% up", text);
        return 0;
    }
    char *end;
    range->factor = strtod(text + 1, &end);
    if (*end || !(range->factor >= 1.001 && range->factor <= 1e6))
        return error_set(error, "'%s' is not a factor; give one from x1.001 up, as in 1M..64M:x2", text);
    return 0;
}

static int add_range(struct capacities *list, struct range range, bool in_percent, uint64_t peak_pages,
                     struct error *error)
{
    for (int i = 0;; i++) {
        double growth = pow(range.factor, i), percent = range.first.percent * growth + range.step.percent * i;
        double pages = round((double)range.first.pages * growth + (double)range.step.pages * i);
        if (in_percent ? percent >= range.last.percent - 1e-9 : pages >= (double)range.last.pages)
            return add_capacity(list, range.last, error);
        if (add_capacity(
                list, in_percent ? of_percent(percent, peak_pages) : (struct capacity){ (uint64_t)pages, 0 },
                error))
            return -1;
    }
}

static int add_capacity_item(struct capacities *list, char *item, uint64_t peak_pages, struct error *error)
{
    struct range range = { .factor = 2 };
    char *dots = strstr(item, "..");
    if (!dots)
        return parse_capacity(item, peak_pages, &range.first, error) ? -1
                                                                     : add_capacity(list, range.first, error);
    bool has_percent = strchr(item, '%');
    *dots = 0;
    char *step = dots + 2, *end = strsep(&step, ":");
    if (parse_capacity(item, peak_pages, &range.first, error) ||
        parse_capacity(end, peak_pages, &range.last, error) ||
        (step && parse_step(text_trim(step), peak_pages, &range, error)))
        return -1;
    bool in_percent =
        range.first.percent > 0 && range.last.percent > 0 && (!range.step.pages || range.step.percent > 0);
    if (has_percent && !in_percent && !peak_pages)
        return add_capacity(list, range.first, error);
    if (range.last.pages < range.first.pages || range.last.pages == SIZE_UNLIMITED ||
        (in_percent && range.last.percent < range.first.percent))
        return error_set(error, "'%s..%s' is not a range; go from a size to a larger one, as in 1M..64M",
                         item, end);
    return add_range(list, range, in_percent, peak_pages, error);
}

int lists_add_capacities(struct capacities *list, const char *text, uint64_t peak_pages, struct error *error)
{
    char *copy = text_format("%s", text), *rest = copy, *item;
    int got;
    while ((got = next_item(&rest, &item, error)) > 0 &&
           !(got = add_capacity_item(list, item, peak_pages, error)))
        continue;
    free(copy);
    return got;
}

char *lists_resolve_schedule(const char *spec, uint64_t peak_pages, struct error *error)
{
    const char *colon = strchr(spec, ':');
    if (!colon || access(spec, F_OK) == 0)
        return text_format("%s", spec);
    char *fields = text_format("%s", colon + 1),
         *resolved = text_format("%.*s", (int)(colon + 1 - spec), spec);
    for (char *rest = fields; rest && resolved;) {
        char *field = strsep(&rest, ","), *before = resolved, *copy = text_format("%s", field);
        struct capacity capacity;
        if (!is_percentage(text_trim(copy)))
            resolved = text_format("%s%s%s", before, field, rest ? "," : "");
        else if (parse_capacity(copy, peak_pages, &capacity, error) == 0)
            resolved = text_format("%s%" PRIu64 "p%s", before, capacity.pages, rest ? "," : "");
        else
            resolved = NULL;
        free(copy);
        free(before);
    }
    free(fields);
    return resolved;
}
