/* Flush when full: whenever a page must go, all go. */
#include "runtime/policy/builtin.h"

static uint64_t fwf_victim_count(struct memtide_cache *cache)
{
    return cache->resident_pages;
}

const struct memtide_policy policy_fwf = {
    .version = MEMTIDE_POLICY_VERSION,
    .name = "fwf",
    .hits = MEMTIDE_HITS_NONE,
    .state_bytes = sizeof(struct memtide_queue),
    .page_bytes = sizeof(struct memtide_link),
    .load = queue_load,
    .victim_count = fwf_victim_count,
    .victim = queue_oldest,
    .remove = queue_remove,
};
