/* RAND: evicts a resident page drawn uniformly. */
#include "runtime/policy/parts/bag.h"

static uint32_t rand_victim(struct memtide_cache *cache)
{
    return bag_page_at(cache, memtide_random(cache, cache->resident_pages));
}

const struct memtide_policy policy_rand = {
    .version = MEMTIDE_POLICY_VERSION,
    .name = "rand",
    .hits = MEMTIDE_HITS_NONE,
    .state_bytes = sizeof(struct bag),
    .page_bytes = sizeof(uint32_t),
    .load = bag_load,
    .victim = rand_victim,
    .remove = bag_remove,
    .destroy = bag_destroy,
};
