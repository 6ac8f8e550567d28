/* ARC (Megiddo and Modha, FAST 2003). Resident pages are recent (requested once) or frequent, and each kind
 * leaves ghosts. A request for a ghost moves the target size of the recent part in that kind's favour.
 *
 * Under a changing capacity, a shrink evicts by the usual rule and caps the target. Ghosts are trimmed only
 * at a load, so a dip without faults forgets none. */
#include <stdbool.h>

#include "runtime/common/units.h"
#include "runtime/policy/queues.h"

enum { RECENT = 1, FREQUENT, RECENT_GHOSTS, FREQUENT_GHOSTS, QUEUES };

struct arc {
    struct memtide_queue queues[QUEUES];
    uint64_t target_pages;
    bool loading_frequent_ghost;
};

static uint64_t size_of(const struct arc *arc, int queue)
{
    return arc->queues[queue].count;
}

static void arc_miss(struct memtide_cache *cache, uint32_t page)
{
    struct arc *arc = cache->state;
    uint64_t recent = size_of(arc, RECENT_GHOSTS), frequent = size_of(arc, FREQUENT_GHOSTS);
    uint8_t queue = queued_page(cache, page)->queue;
    if (queue == RECENT_GHOSTS)
        arc->target_pages = min_u64(arc->target_pages + max_u64(frequent / recent, 1), cache->capacity_pages);
    else if (queue == FREQUENT_GHOSTS)
        arc->target_pages = excess_u64(arc->target_pages, max_u64(recent / frequent, 1));
    arc->loading_frequent_ghost = queue == FREQUENT_GHOSTS;
}

static void trim_ghosts(struct memtide_cache *cache)
{
    struct arc *arc = cache->state;
    uint64_t capacity = min_u64(cache->capacity_pages, UINT32_MAX);
    while (size_of(arc, RECENT_GHOSTS) > excess_u64(capacity, size_of(arc, RECENT)))
        queues_forget(cache, arc->queues[RECENT_GHOSTS].oldest);
    uint64_t others = cache->resident_pages + size_of(arc, RECENT_GHOSTS);
    while (size_of(arc, FREQUENT_GHOSTS) > excess_u64(2 * capacity, others))
        queues_forget(cache, arc->queues[FREQUENT_GHOSTS].oldest);
}

static void arc_load(struct memtide_cache *cache, uint32_t page)
{
    struct arc *arc = cache->state;
    queues_move(cache, page, queued_page(cache, page)->queue == NO_QUEUE ? RECENT : FREQUENT);
    arc->loading_frequent_ghost = false;
    trim_ghosts(cache);
}

static void arc_hit(struct memtide_cache *cache, uint32_t page)
{
    queues_move(cache, page, FREQUENT);
}

static uint32_t arc_victim(struct memtide_cache *cache)
{
    const struct arc *arc = cache->state;
    uint64_t recent = size_of(arc, RECENT);
    bool over_target = recent + arc->loading_frequent_ghost > arc->target_pages;
    return arc->queues[(recent && over_target) || !size_of(arc, FREQUENT) ? RECENT : FREQUENT].oldest;
}

static void arc_remove(struct memtide_cache *cache, uint32_t page)
{
    queues_move(cache, page, queued_page(cache, page)->queue == RECENT ? RECENT_GHOSTS : FREQUENT_GHOSTS);
}

static void arc_resize(struct memtide_cache *cache, uint64_t old_capacity_pages)
{
    (void)old_capacity_pages;
    struct arc *arc = cache->state;
    arc->target_pages = min_u64(arc->target_pages, cache->capacity_pages);
}

const struct memtide_policy policy_arc = {
    .version = MEMTIDE_POLICY_VERSION,
    .name = "arc",
    .hits = MEMTIDE_HITS_WINDOW,
    .state_bytes = sizeof(struct arc),
    .page_bytes = sizeof(struct queued_page),
    .miss = arc_miss,
    .load = arc_load,
    .hit = arc_hit,
    .victim = arc_victim,
    .remove = arc_remove,
    .forget = queues_forget,
    .resize = arc_resize,
};
