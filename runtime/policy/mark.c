/* MARK: every request marks its page, and the victim is drawn uniformly from the unmarked pages. If there is
 * none, all are unmarked first.
 *
 * Every unmarked page is parked, and a hit on a marked page changes nothing: a live run misses no mark. */
#include "runtime/policy/parts/bag.h"

struct mark {
    struct bag bag;
    uint32_t unmarked; /* these have the first places in the bag */
};

static void mark_hit(struct memtide_cache *cache, uint32_t page)
{
    struct mark *mark = cache->state;
    if (bag_place_of(cache, page) < mark->unmarked)
        bag_move(cache, page, --mark->unmarked);
}

static uint32_t mark_victim(struct memtide_cache *cache)
{
    struct mark *mark = cache->state;
    if (!mark->unmarked)
        while (mark->unmarked < cache->resident_pages)
            memtide_park(cache, bag_page_at(cache, mark->unmarked++));
    return bag_page_at(cache, memtide_random(cache, mark->unmarked));
}

static void mark_remove(struct memtide_cache *cache, uint32_t page)
{
    /* The page that fills the gap is marked, so the gap must lie among the marked. */
    mark_hit(cache, page);
    bag_remove(cache, page);
}

const struct memtide_policy policy_mark = {
    .version = MEMTIDE_POLICY_VERSION,
    .name = "mark",
    .hits = MEMTIDE_HITS_PARKED,
    .state_bytes = sizeof(struct mark),
    .page_bytes = sizeof(uint32_t),
    .load = bag_load,
    .hit = mark_hit,
    .victim = mark_victim,
    .remove = mark_remove,
    .destroy = bag_destroy,
};
