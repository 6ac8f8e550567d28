/* LFRU, the paper's Algorithm 1: optimal in fixed memory, and arbitrarily bad when memory fluctuates.
 *
 * It starts as LRU. It becomes LFU when a request ends a palindrome with more faults in its second half, and
 * LRU again when one ends a palindrome with more in its first. Two points differ from the printed text,
 * which does not have the properties that Theorem 1 proves: the switch comes before the eviction of the
 * request that causes it, and only palindromes of even length count. */
#include "runtime/policy/parts/frequency.h"
#include "runtime/policy/parts/palindromes.h"

struct lfru {
    struct frequency frequency;
    struct memtide_queue recency;
    bool as_lfu;
    uint32_t last_name;
    struct palindromes palindromes;
};

struct lfru_page {
    struct memtide_link link;
    struct frequency_page frequency;
    uint32_t name; /* in the history, where a page that reuses a forgotten number must look new */
};

static void lfru_create(struct memtide_cache *cache)
{
    struct lfru *lfru = cache->state;
    lfru->frequency.page_offset = offsetof(struct lfru_page, frequency);
}

static void note_request(struct memtide_cache *cache, uint32_t page, bool fault)
{
    struct lfru *lfru = cache->state;
    struct lfru_page *data = memtide_page(cache, page);
    if (!data->frequency.requests)
        data->name = ++lfru->last_name;
    if (palindromes_add(cache, &lfru->palindromes, data->name, fault) &&
        palindromes_lean(&lfru->palindromes, lfru->as_lfu ? FIRST_HALF : SECOND_HALF))
        lfru->as_lfu = !lfru->as_lfu;
}

static void lfru_miss(struct memtide_cache *cache, uint32_t page)
{
    note_request(cache, page, true);
}

static void lfru_load(struct memtide_cache *cache, uint32_t page)
{
    struct lfru *lfru = cache->state;
    memtide_queue_push(cache, &lfru->recency, page);
    frequency_load(cache, page);
}

static void lfru_hit(struct memtide_cache *cache, uint32_t page)
{
    struct lfru *lfru = cache->state;
    note_request(cache, page, false);
    memtide_queue_renew(cache, &lfru->recency, page);
    frequency_hit(cache, page);
}

static uint32_t lfru_victim(struct memtide_cache *cache)
{
    const struct lfru *lfru = cache->state;
    return lfru->as_lfu ? frequency_rarest(cache) : lfru->recency.oldest;
}

static void lfru_remove(struct memtide_cache *cache, uint32_t page)
{
    struct lfru *lfru = cache->state;
    memtide_queue_remove(cache, &lfru->recency, page);
    frequency_remove(cache, page);
}

static void lfru_destroy(struct memtide_cache *cache)
{
    struct lfru *lfru = cache->state;
    array_free(cache, &lfru->palindromes.history);
    frequency_destroy(cache);
}

const struct memtide_policy policy_lfru = {
    .version = MEMTIDE_POLICY_VERSION,
    .name = "lfru",
    .hits = MEMTIDE_HITS_WINDOW,
    .state_bytes = sizeof(struct lfru),
    .page_bytes = sizeof(struct lfru_page),
    .create = lfru_create,
    .miss = lfru_miss,
    .load = lfru_load,
    .hit = lfru_hit,
    .victim = lfru_victim,
    .remove = lfru_remove,
    .destroy = lfru_destroy,
};
