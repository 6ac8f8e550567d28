#include "runtime/residency/nearby.h"

#include "runtime/residency/pins.h"
#include "runtime/residency/window.h"

enum {
    LEAST_BLOCK_PAGES = 8,
    CLUSTER_PAGES = 16,
    TOGETHER_EVICTIONS = 64,
    PATIENCE_FRACTION = 16, /* a probe has as long as this part of memory takes to turn over */
    FULL_TRUST = 256,
    ENOUGH_TRUST = 176,
    TRUST_STEP_FRACTION = 8,
};

/* The part of the aligned block around a page that lies in its region; empty where nothing may be loaded. */
static struct region block_around(const struct residency *residency, uint32_t page, uint64_t block_pages)
{
    uint64_t address = page_address(&residency->pages, page), start = address & -(block_pages * PAGE_BYTES);
    struct region block = regions_at(&residency->regions, address);
    if (block.flags & (REGION_GUARDED | REGION_LOCKED))
        return (struct region){ 0 };
    block.start = max_u64(block.start, start);
    block.end = min_u64(block.end, start + block_pages * PAGE_BYTES);
    return block;
}

/* The largest that is half in use, so that a sparse program at most doubles. */
static struct region dense_block(const struct residency *residency, uint32_t page)
{
    for (uint64_t pages = BATCH_PAGES; pages >= LEAST_BLOCK_PAGES; pages /= 2) {
        struct region block = block_around(residency, page, pages);
        uint64_t used = 1;
        FOR_PAGES_IN (at, &residency->pages, block.start, block.end)
            used += residency_page(residency, at.page)->touched;
        if (2 * used >= pages)
            return block;
    }
    return (struct region){ 0 };
}

uint32_t nearby_fresh(struct residency *residency, uint32_t page, uint32_t *pages)
{
    struct page_table *table = &residency->pages;
    uint64_t room = min_u64(excess_u64(residency->limit_pages, table->counts[STANDING_CACHED]),
                            residency->actions->uncharged_pages(residency->context));
    if (room <= 1)
        return 0;
    struct region block = dense_block(residency, page);
    uint32_t count = 0;
    /* Only a fault takes a page from its file. */
    for (uint64_t at = block.start; !block.file_distance && at < block.end && count + 1 < room;
         at += PAGE_BYTES)
        if (pages_find(table, at) == NO_PAGE && !window_samples(residency, at))
            pages[count++] = pages_obtain(table, at);
    return count;
}

/* A page that is fetched ahead stays mapped, so nobody sees whether it is used. So now and then one is left
 * out, as a probe: if it soon faults by itself, the others were probably wanted too. */
static void judge_probe(struct residency *residency, struct probe *probe)
{
    struct clusters *clusters = &residency->prefetch.clusters;
    const struct page *entry = residency_page(residency, probe->page);
    bool came_back = entry->place != PLACE_STORED || entry->evicted_at != probe->evicted_at;
    if (!came_back && residency->departures.evictions + clusters->refaults - probe->set_at <
                          2 * residency->limit_pages / PATIENCE_FRACTION)
        return;
    if (entry->place != PLACE_FREE)
        clusters->trust +=
            (came_back ? FULL_TRUST / TRUST_STEP_FRACTION : 0) - clusters->trust / TRUST_STEP_FRACTION;
    probe->is_set = false;
}

static bool is_probe(const struct clusters *clusters, uint32_t page, uint32_t evicted_at)
{
    for (const struct probe *probe = clusters->probes; probe < clusters->probes + PREFETCH_PROBES; probe++)
        if (probe->is_set && probe->page == page && probe->evicted_at == evicted_at)
            return true;
    return false;
}

static bool left_with(const struct residency *residency, uint32_t page, uint32_t other)
{
    const struct page *entry = residency_page(residency, other);
    uint32_t apart = entry->evicted_at - residency_page(residency, page)->evicted_at + TOGETHER_EVICTIONS;
    return other != page && entry->place == PLACE_STORED && entry->touched &&
           apart <= 2 * TOGETHER_EVICTIONS && !pins_cover(residency, other) &&
           !is_probe(&residency->prefetch.clusters, other, entry->evicted_at);
}

uint32_t nearby_evicted(struct residency *residency, uint32_t page, uint32_t *pages)
{
    struct clusters *clusters = &residency->prefetch.clusters;
    struct region block = block_around(residency, page, CLUSTER_PAGES);
    uint32_t count = 0;
    clusters->refaults++;
    FOR_PAGES_IN (at, &residency->pages, block.start, block.end)
        if (left_with(residency, page, at.page))
            pages[count++] = at.page;
    if (!count)
        return 0;
    clusters->found++;
    /* In turn, or those that come back at once would have more than their say. */
    struct probe *probe = &clusters->probes[clusters->next_probe];
    if (probe->is_set)
        judge_probe(residency, probe);
    if (!probe->is_set && (clusters->trust < ENOUGH_TRUST || clusters->found % 2 == 0)) {
        uint32_t chosen = (uint32_t)(clusters->found / 2 % count);
        *probe = (struct probe){ true, pages[chosen], residency_page(residency, pages[chosen])->evicted_at,
                                 residency->departures.evictions + clusters->refaults };
        clusters->next_probe = (clusters->next_probe + 1) % PREFETCH_PROBES;
        for (count--; chosen < count; chosen++)
            pages[chosen] = pages[chosen + 1];
    }
    return clusters->trust < ENOUGH_TRUST ? 0 : count;
}
