/* Counts one memory's writebacks: evictions of pages that were written since they came in. It is not told of
 * evictions. A dirty page that misses has had one, and so has one that is not resident at the end. */
#pragma once

#include <stdbool.h>

#include "tools/sim/room.h"

struct cache;

/* Zeroed, it is empty. */
struct dirty {
    uint64_t *bits; /* one for each page */
    size_t word_room;
    uint64_t writebacks;
    uint64_t spent_clean, spent_dirty; /* under LFD: resident pages that are never requested again */
};

static inline void dirty_request(struct dirty *dirty, uint32_t page, bool missed, bool is_write)
{
    dirty->bits = room_for(page / 64, dirty->bits, &dirty->word_room, sizeof *dirty->bits);
    uint64_t *word = &dirty->bits[page / 64], gone = *word & (uint64_t)missed << page % 64;
    dirty->writebacks += gone != 0;
    *word = (*word ^ gone) | (uint64_t)is_write << page % 64;
}

/* Before the cache forgets the page, which is then never written. */
void dirty_forget(struct dirty *dirty, uint32_t page, const struct cache *cache);

/* Under LFD, after a page's last request. */
void dirty_spend(struct dirty *dirty, uint32_t page);

/* Evicts such pages until they fit the room. LFD may take any of them, and takes the clean ones first. */
void dirty_drop_spent(struct dirty *dirty, uint64_t room_pages);

/* At the end. `cache` is NULL under LFD. */
uint64_t dirty_writebacks(const struct dirty *dirty, const struct cache *cache);

void dirty_free(struct dirty *dirty);
