/* CLOCK: every request marks its page, and the hand unmarks pages until it finds an unmarked one.
 *
 * The circle is a queue with the hand at its oldest page, so a new page goes just behind the hand. Every
 * unmarked page is parked, and a hit on a marked page changes nothing: a live run misses no mark. */
#include <stdbool.h>

#include "runtime/policy/builtin.h"

struct clock_page {
    struct memtide_link link;
    bool marked;
};

static void clock_hit(struct memtide_cache *cache, uint32_t page)
{
    struct clock_page *data = memtide_page(cache, page);
    data->marked = true;
}

static void clock_load(struct memtide_cache *cache, uint32_t page)
{
    queue_load(cache, page);
    clock_hit(cache, page);
}

static uint32_t clock_victim(struct memtide_cache *cache)
{
    for (;;) {
        uint32_t page = queue_oldest(cache);
        struct clock_page *data = memtide_page(cache, page);
        if (!data->marked)
            return page;
        data->marked = false;
        memtide_park(cache, page);
        memtide_queue_renew(cache, cache->state, page);
    }
}

const struct memtide_policy policy_clock = {
    .version = MEMTIDE_POLICY_VERSION,
    .name = "clock",
    .hits = MEMTIDE_HITS_PARKED,
    .state_bytes = sizeof(struct memtide_queue),
    .page_bytes = sizeof(struct clock_page),
    .load = clock_load,
    .hit = clock_hit,
    .victim = clock_victim,
    .remove = queue_remove,
};
