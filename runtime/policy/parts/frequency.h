/* The resident pages in a heap, by requests since the start and then by the time of the last one. */
#pragma once

#include "runtime/policy/builtin.h"

/* Part of the policy's page data. */
struct frequency_page {
    uint64_t requests; /* survives eviction */
    uint32_t place;    /* in the heap */
};

/* The policy's state begins with this. */
struct frequency {
    struct array heap;
    uint64_t now;       /* requests so far */
    size_t page_offset; /* of the struct frequency_page in the page data */
};

void frequency_load(struct memtide_cache *cache, uint32_t page);
void frequency_hit(struct memtide_cache *cache, uint32_t page);
void frequency_remove(struct memtide_cache *cache, uint32_t page);
uint32_t frequency_rarest(struct memtide_cache *cache);
void frequency_destroy(struct memtide_cache *cache);
