/* Most recently used: a policy plug-in. On a loop a little larger than memory LRU evicts each page just
 * before it is needed; MRU keeps most of the loop.
 *
 *     cc -shared -fPIC $(pkg-config --cflags memtide) -o mru.so mru.c
 *     memtide run --policy ./mru.so --capacity 64M -- COMMAND */
#include <memtide/policy.h>

static void mru_load(struct memtide_cache *cache, uint32_t page)
{
    memtide_queue_push(cache, cache->state, page);
}

static void mru_hit(struct memtide_cache *cache, uint32_t page)
{
    memtide_queue_renew(cache, cache->state, page);
}

static uint32_t mru_victim(struct memtide_cache *cache)
{
    const struct memtide_queue *queue = cache->state;
    return queue->newest;
}

static void mru_remove(struct memtide_cache *cache, uint32_t page)
{
    memtide_queue_remove(cache, cache->state, page);
}

const struct memtide_policy memtide_policy = {
    .version = MEMTIDE_POLICY_VERSION,
    .name = "mru",
    .state_bytes = sizeof(struct memtide_queue),
    .page_bytes = sizeof(struct memtide_link),
    .load = mru_load,
    .hit = mru_hit,
    .victim = mru_victim,
    .remove = mru_remove,
};
