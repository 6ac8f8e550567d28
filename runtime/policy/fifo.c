/* First in, first out: evicts the page loaded longest ago. */
#include "runtime/policy/builtin.h"

const struct memtide_policy policy_fifo = {
    .version = MEMTIDE_POLICY_VERSION,
    .name = "fifo",
    .hits = MEMTIDE_HITS_NONE,
    .state_bytes = sizeof(struct memtide_queue),
    .page_bytes = sizeof(struct memtide_link),
    .load = queue_load,
    .victim = queue_oldest,
    .remove = queue_remove,
};
