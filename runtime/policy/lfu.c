/* Least frequently used: evicts the page with the fewest requests since the start, counted across evictions.
 * Ties go to the least recently used. */
#include "runtime/policy/parts/frequency.h"

const struct memtide_policy policy_lfu = {
    .version = MEMTIDE_POLICY_VERSION,
    .name = "lfu",
    .hits = MEMTIDE_HITS_WINDOW,
    .state_bytes = sizeof(struct frequency),
    .page_bytes = sizeof(struct frequency_page),
    .load = frequency_load,
    .hit = frequency_hit,
    .victim = frequency_rarest,
    .remove = frequency_remove,
    .destroy = frequency_destroy,
};
