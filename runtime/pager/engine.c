#include "runtime/pager/engine.h"

#include "runtime/pager/link.h"
#include "runtime/pager/pages.h"
#include "runtime/pager/sys.h"
#include "runtime/policy/cache.h"

struct page_list engine_victims, engine_parks;

static struct cache *cache;
static struct host_step steps[HOST_STEPS];
static uint32_t step_count;

static void check(enum cache_result result)
{
    if (result == CACHE_BAD_VICTIM)
        link_die("the policy chose an invalid victim: a page that is not resident", 0);
    if (result == CACHE_NO_MEMORY)
        link_die("the policy is out of memory", -ENOMEM);
}

static void note_victim(void *context, uint32_t page)
{
    (void)context;
    if (page >= page_table.end || page_at(page)->standing != STANDING_CACHED)
        check(CACHE_BAD_VICTIM);
    pages_set_standing(page, STANDING_VICTIM);
    page_list_add(&engine_victims, page);
}

static void note_park(void *context, uint32_t page)
{
    (void)context;
    if (page < page_table.end)
        page_list_add(&engine_parks, page);
}

static size_t exchange(long call, size_t bytes)
{
    long result;
    do
        result = sys_call(call, run_link.descriptors[WELCOME_POLICY], steps, bytes);
    while (result == -EINTR);
    if (result <= 0)
        link_die("the policy plug-in has crashed or exited", 0);
    return (size_t)result / sizeof *steps;
}

/* Forgets wait for the next step that needs an answer. */
static void call_host(enum host_verb verb, uint64_t value)
{
    steps[step_count++] = (struct host_step){ verb, value };
    if (verb == HOST_FORGET && step_count < HOST_STEPS)
        return;
    exchange(SYS_write, step_count * sizeof *steps);
    step_count = 0;
    for (;;)
        for (size_t i = 0, count = exchange(SYS_read, sizeof steps); i < count; i++) {
            if (steps[i].verb == HOST_DONE) {
                check((enum cache_result)steps[i].value);
                return;
            }
            (steps[i].verb == HOST_EVICTED ? note_victim : note_park)(NULL, (uint32_t)steps[i].value);
        }
}

void engine_start(void)
{
    static const struct cache_hooks hooks = { .reallocate = memory_reallocate,
                                              .evicted = note_victim,
                                              .park = note_park };
    const struct run_settings *settings = &run_link.run->settings;
    step_count = 0;
    engine_parks.count = 0;
    if (settings->policy[0] &&
        !(cache = cache_create(cache_builtin(settings->policy), &hooks, settings->seed)))
        check(CACHE_NO_MEMORY);
}

void engine_drain(void)
{
    if (!cache)
        return;
    check(cache_resize(cache, 0));
    cache_destroy(cache);
    cache = NULL;
}

void engine_request(uint32_t page)
{
    if (cache)
        check(cache_request(cache, page));
    else
        call_host(HOST_REQUEST, page);
}

void engine_resize(uint64_t capacity_pages)
{
    if (cache)
        check(cache_resize(cache, capacity_pages));
    else
        call_host(HOST_RESIZE, capacity_pages);
}

void engine_forget(uint32_t page)
{
    if (cache)
        cache_forget(cache, page);
    else
        call_host(HOST_FORGET, page);
}
