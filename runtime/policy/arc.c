/* ARC (Megiddo and Modha, FAST 2003). Resident pages are recent (requested once) or frequent, and each kind
 * leaves ghosts. A request for a ghost moves the target size of the recent part in that kind's favour.
 *
 * The target is kept as a share of memory, so that it follows a changing capacity, and a shrink takes from
 * both parts. Ghosts are trimmed only at a load, so a dip without faults forgets none. */
#include <stdbool.h>

#include "runtime/common/units.h"
#include "runtime/policy/parts/queues.h"

enum { RECENT = 1, FREQUENT, RECENT_GHOSTS, FREQUENT_GHOSTS, QUEUES };

/* With capacities counted up to MAX_PAGES, a share converts to pages and back without loss or overflow. */
enum { SHARE_BITS = 32, MAX_PAGES = INT32_MAX };

struct arc {
    struct memtide_queue queues[QUEUES];
    uint64_t target_share; /* of 2^SHARE_BITS */
    bool loading_frequent_ghost;
};

static uint64_t size_of(const struct arc *arc, int queue)
{
    return arc->queues[queue].count;
}

static uint64_t target_pages(const struct arc *arc, uint64_t of_pages)
{
    return (arc->target_share * of_pages + (1ULL << (SHARE_BITS - 1))) >> SHARE_BITS;
}

static void arc_miss(struct memtide_cache *cache, uint32_t page)
{
    struct arc *arc = cache->state;
    uint8_t queue = queued_page(cache, page)->queue;
    arc->loading_frequent_ghost = queue == FREQUENT_GHOSTS;
    if (queue == NO_QUEUE)
        return;
    uint64_t recent = size_of(arc, RECENT_GHOSTS), frequent = size_of(arc, FREQUENT_GHOSTS);
    uint64_t capacity = max_u64(min_u64(cache->capacity_pages, MAX_PAGES), 1);
    uint64_t target = target_pages(arc, capacity);
    if (queue == RECENT_GHOSTS)
        target = min_u64(target + max_u64(frequent / recent, 1), capacity);
    else
        target = excess_u64(target, max_u64(recent / frequent, 1));
    arc->target_share = (target << SHARE_BITS) / capacity;
}

static void trim_ghosts(struct memtide_cache *cache)
{
    struct arc *arc = cache->state;
    uint64_t capacity = min_u64(cache->capacity_pages, MAX_PAGES);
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
    bool over_target = recent + arc->loading_frequent_ghost > target_pages(arc, cache->resident_pages);
    return arc->queues[(recent && over_target) || !size_of(arc, FREQUENT) ? RECENT : FREQUENT].oldest;
}

static void arc_remove(struct memtide_cache *cache, uint32_t page)
{
    queues_move(cache, page, queued_page(cache, page)->queue == RECENT ? RECENT_GHOSTS : FREQUENT_GHOSTS);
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
};
