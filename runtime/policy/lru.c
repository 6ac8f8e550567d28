/* Least recently used: evicts the page requested longest ago. */
#include "runtime/policy/builtin.h"

static void lru_hit(struct memtide_cache *cache, uint32_t page)
{
    memtide_queue_renew(cache, cache->state, page);
}

const struct memtide_policy policy_lru = {
    .version = MEMTIDE_POLICY_VERSION,
    .name = "lru",
    .hits = MEMTIDE_HITS_WINDOW,
    .state_bytes = sizeof(struct memtide_queue),
    .page_bytes = sizeof(struct memtide_link),
    .load = queue_load,
    .hit = lru_hit,
    .victim = queue_oldest,
    .remove = queue_remove,
};
