#include "tools/sim/dirty.h"

#include <stdlib.h>

#include "runtime/common/units.h"
#include "runtime/policy/cache.h"

void dirty_forget(struct dirty *dirty, uint32_t page, const struct cache *cache)
{
    if (page / 64 >= dirty->word_room || !(dirty->bits[page / 64] >> page % 64 & 1))
        return;
    dirty->writebacks += !cache_holds(cache, page);
    dirty->bits[page / 64] &= ~((uint64_t)1 << page % 64);
}

void dirty_spend(struct dirty *dirty, uint32_t page)
{
    uint64_t is_dirty = dirty->bits[page / 64] >> page % 64 & 1;
    dirty->spent_dirty += is_dirty;
    dirty->spent_clean += !is_dirty;
    dirty->bits[page / 64] &= ~((uint64_t)1 << page % 64);
}

void dirty_drop_spent(struct dirty *dirty, uint64_t room_pages)
{
    dirty->writebacks += excess_u64(dirty->spent_dirty, room_pages);
    dirty->spent_dirty = min_u64(dirty->spent_dirty, room_pages);
    dirty->spent_clean = min_u64(dirty->spent_clean, room_pages - dirty->spent_dirty);
}

uint64_t dirty_writebacks(const struct dirty *dirty, const struct cache *cache)
{
    uint64_t writebacks = dirty->writebacks;
    for (size_t word = 0; cache && word < dirty->word_room; word++)
        for (uint64_t bits = dirty->bits[word]; bits; bits &= bits - 1)
            writebacks += !cache_holds(cache, (uint32_t)(word * 64) + (uint32_t)__builtin_ctzll(bits));
    return writebacks;
}

void dirty_free(struct dirty *dirty)
{
    free(dirty->bits);
}
