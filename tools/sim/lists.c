#include "tools/sim/lists.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "runtime/base/size.h"
#include "runtime/base/text.h"
#include "runtime/plugin/policy_load.h"
#include "runtime/policy/cache.h"

typedef int item_function(struct arguments *arguments, char *item, struct error *error);

static int add_each(struct arguments *arguments, char *text, item_function *add, struct error *error)
{
    for (char *item; (item = strsep(&text, ","));) {
        item = text_trim(item);
        if (!*item)
            return error_set(error, "an item of the list is empty; remove the extra comma");
        if (add(arguments, item, error))
            return -1;
    }
    return 0;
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

int lists_add_policy(struct arguments *arguments, const char *name, struct error *error)
{
    if (policy_index(name) >= 0)
        name = policy_name_at((size_t)policy_index(name));
    struct contender contender = { .name = name };
    if (strcmp(name, "lfd") != 0 && !(contender.policy = policy_load(name, error)))
        return -1;
    for (size_t i = 0; i < arguments->contender_count; i++)
        if (arguments->contenders[i].policy == contender.policy)
            return 0;
    if (arguments->contender_count == MAX_CONTENDERS)
        return error_set(error, "more than %d policies, which is the limit", MAX_CONTENDERS);
    arguments->contenders[arguments->contender_count++] = contender;
    return 0;
}

static int add_policy_item(struct arguments *arguments, char *item, struct error *error)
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
        return lists_add_policy(arguments, item, error);
    }
    for (int i = first; i <= last; i++)
        if (lists_add_policy(arguments, policy_name_at((size_t)i), error))
            return -1;
    return 0;
}

int lists_add_policies(struct arguments *arguments, char *text, struct error *error)
{
    return add_each(arguments, text, add_policy_item, error);
}

static int parse_capacity(char *text, uint64_t *pages, struct error *error)
{
    text = text_trim(text);
    if (*text && !text[strspn(text, "0123456789.")])
        return error_set(error, "'%s' needs a unit: write %sp for pages, or a size such as 64M", text, text);
    if (size_parse_pages(text, pages, error))
        return -1;
    return *pages
               ? 0
               : error_set(error, "'%s' is less than one page, which a request needs; the least is 1p", text);
}

static int add_capacity(struct arguments *arguments, uint64_t pages, struct error *error)
{
    for (size_t i = 0; i < arguments->capacity_count; i++)
        if (arguments->capacities_pages[i] == pages)
            return 0;
    if (arguments->capacity_count == MAX_CAPACITIES)
        return error_set(error,
                         "more than %d capacities, which is the limit; take larger steps, or use --curve",
                         MAX_CAPACITIES);
    arguments->capacities_pages[arguments->capacity_count++] = pages;
    return 0;
}

/* Each capacity of a range is the one before, times `factor`, plus `step_pages`. */
static int parse_step(char *text, double *factor, uint64_t *step_pages, struct error *error)
{
    if (*text != 'x' && *text != '*') {
        *factor = 1;
        return parse_capacity(text + (*text == '+'), step_pages, error);
    }
    char *end;
    *factor = strtod(text + 1, &end);
    if (*end || !(*factor >= 1.001 && *factor <= 1e6))
        return error_set(error, "'%s' is not a factor; give one from x1.001 up, as in 1M..64M:x2", text);
    return 0;
}

static int add_capacity_item(struct arguments *arguments, char *item, struct error *error)
{
    uint64_t first, last, step_pages = 0;
    double factor = 2;
    char *dots = strstr(item, "..");
    if (!dots)
        return parse_capacity(item, &first, error) ? -1 : add_capacity(arguments, first, error);
    *dots = 0;
    char *step = dots + 2, *end = strsep(&step, ":");
    if (parse_capacity(item, &first, error) || parse_capacity(end, &last, error) ||
        (step && parse_step(text_trim(step), &factor, &step_pages, error)))
        return -1;
    if (last < first || last == SIZE_UNLIMITED)
        return error_set(error, "'%s..%s' is not a range; go from a size to a larger one, as in 1M..64M",
                         item, end);
    for (int i = 0;; i++) {
        double pages = round((double)first * pow(factor, i) + (double)step_pages * i);
        if (pages >= (double)last)
            return add_capacity(arguments, last, error);
        if (add_capacity(arguments, (uint64_t)pages, error))
            return -1;
    }
}

int lists_add_capacities(struct arguments *arguments, char *text, struct error *error)
{
    return add_each(arguments, text, add_capacity_item, error);
}
