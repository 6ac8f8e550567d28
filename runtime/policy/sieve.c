/* SIEVE (Zhang and others, NSDI 2024). Pages stay in the order of loading, and enter unmarked. The hand walks
 * from old to new, unmarks, and evicts the first unmarked page. It needs no change for a changing capacity.
 *
 * Live, a new page cannot be parked at once: the access that faulted would run again and mark it. It is
 * parked at the next load. Any later, and the hand could stay among the newest pages for ever, evicting each
 * before its hits can be seen. Nothing is parked until memory is half full, so a run with room to spare takes
 * no soft faults. */
#include <stdbool.h>

#include "runtime/policy/builtin.h"

struct sieve {
    struct memtide_queue queue;
    uint32_t hand;        /* MEMTIDE_NO_PAGE: at the oldest */
    uint32_t first_fresh; /* it and all newer pages are fresh */
    uint32_t fresh_count;
};

struct sieve_page {
    struct memtide_link link;
    bool marked;
    bool fresh; /* still to be parked after its load */
};

static void sieve_create(struct memtide_cache *cache)
{
    struct sieve *sieve = cache->state;
    sieve->hand = MEMTIDE_NO_PAGE;
}

static void end_grace(struct sieve *sieve, uint32_t page, struct sieve_page *data)
{
    if (page == sieve->first_fresh)
        sieve->first_fresh = data->link.newer;
    data->fresh = false;
    sieve->fresh_count--;
}

static void sieve_load(struct memtide_cache *cache, uint32_t page)
{
    struct sieve *sieve = cache->state;
    struct sieve_page *data = memtide_page(cache, page);
    queue_load(cache, page);
    data->marked = false;
    data->fresh = true;
    if (!sieve->fresh_count++)
        sieve->first_fresh = page;
    while (sieve->fresh_count > 1 && cache->resident_pages >= cache->capacity_pages / 2) {
        memtide_park(cache, sieve->first_fresh);
        end_grace(sieve, sieve->first_fresh, memtide_page(cache, sieve->first_fresh));
    }
}

static void sieve_hit(struct memtide_cache *cache, uint32_t page)
{
    struct sieve_page *data = memtide_page(cache, page);
    data->marked = true;
}

static uint32_t sieve_victim(struct memtide_cache *cache)
{
    struct sieve *sieve = cache->state;
    for (;;) {
        if (sieve->hand == MEMTIDE_NO_PAGE)
            sieve->hand = sieve->queue.oldest;
        struct sieve_page *data = memtide_page(cache, sieve->hand);
        if (!data->marked)
            return sieve->hand;
        data->marked = false;
        memtide_park(cache, sieve->hand);
        sieve->hand = data->link.newer;
    }
}

static void sieve_remove(struct memtide_cache *cache, uint32_t page)
{
    struct sieve *sieve = cache->state;
    struct sieve_page *data = memtide_page(cache, page);
    if (page == sieve->hand)
        sieve->hand = data->link.newer;
    if (data->fresh)
        end_grace(sieve, page, data);
    queue_remove(cache, page);
}

const struct memtide_policy policy_sieve = {
    .version = MEMTIDE_POLICY_VERSION,
    .name = "sieve",
    .hits = MEMTIDE_HITS_PARKED,
    .state_bytes = sizeof(struct sieve),
    .page_bytes = sizeof(struct sieve_page),
    .create = sieve_create,
    .load = sieve_load,
    .hit = sieve_hit,
    .victim = sieve_victim,
    .remove = sieve_remove,
};
