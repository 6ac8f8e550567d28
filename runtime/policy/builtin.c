#include "runtime/policy/builtin.h"

#include "runtime/common/units.h"
#include "runtime/policy/cache.h"

static const struct memtide_policy *const builtins[] = {
    &policy_lru, &policy_fifo, &policy_clock, &policy_fwf,   &policy_rand,   &policy_mark,
    &policy_lfu, &policy_lfru, &policy_arc,   &policy_sieve, &policy_s3fifo, NULL,
};

const struct memtide_policy *cache_builtin_at(size_t index)
{
    size_t at = 0;
    while (at < index && builtins[at])
        at++;
    return builtins[at];
}

static bool same_text(const char *a, const char *b)
{
    while (*a && *a == *b)
        a++, b++;
    return *a == *b;
}

const struct memtide_policy *cache_builtin(const char *name)
{
    for (size_t i = 0; builtins[i]; i++)
        if (same_text(builtins[i]->name, name))
            return builtins[i];
    return NULL;
}

void queue_load(struct memtide_cache *cache, uint32_t page)
{
    memtide_queue_push(cache, cache->state, page);
}

void queue_remove(struct memtide_cache *cache, uint32_t page)
{
    memtide_queue_remove(cache, cache->state, page);
}

uint32_t queue_oldest(struct memtide_cache *cache)
{
    const struct memtide_queue *queue = cache->state;
    return queue->oldest;
}
