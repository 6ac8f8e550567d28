#include "runtime/residency/invariants.h"

#include "runtime/residency/pins.h"

#define REQUIRE(condition)                                                                                   \
    do {                                                                                                     \
        if (!(condition))                                                                                    \
            return "broken invariant: " #condition;                                                          \
    } while (0)

const char *invariants_of_counts(const struct residency *residency)
{
    const uint64_t *counts = residency->pages.counts;
    REQUIRE(!residency->victims.count && !counts[STANDING_VICTIM]);
    REQUIRE(counts[STANDING_CACHED] <= residency->limit_pages);
    REQUIRE(residency->window.count <= counts[STANDING_CACHED]);
    return NULL;
}

static const char *check_page(const struct residency *residency, uint32_t number)
{
    const struct page *page = residency_page(residency, number);
    uint64_t address = page_address(&residency->pages, number);
    bool in_memory = page->place == PLACE_MAPPED || page->place == PLACE_PARKED;
    REQUIRE(pages_find(&residency->pages, address) == number);
    REQUIRE(regions_at(&residency->regions, address).flags & REGION_PAGED);
    REQUIRE(in_memory == (page->standing != STANDING_ABSENT));
    REQUIRE(!in_memory || pins_cover(residency, number) == (page->standing == STANDING_PINNED));
    REQUIRE(page->standing != STANDING_PINNED || page->place == PLACE_MAPPED);
    REQUIRE(page->listed || (page->standing != STANDING_OVERDUE && page->standing != STANDING_STRANDED));
    REQUIRE(!page->windowed || (page->place == PLACE_MAPPED && page->standing == STANDING_CACHED));
    REQUIRE(!page->windowed || page->older == NO_PAGE ||
            residency_page(residency, page->older)->newer == number);
    REQUIRE(!residency->cache ||
            cache_holds(residency->cache, number) == (page->standing == STANDING_CACHED));
    return NULL;
}

const char *invariants_of_pages(const struct residency *residency)
{
    uint64_t counts[STANDINGS] = { 0 };
    for (uint32_t page = 0; page < residency->pages.end; page++) {
        if (residency_page(residency, page)->place == PLACE_FREE)
            continue;
        const char *broken = check_page(residency, page);
        if (broken)
            return broken;
        counts[residency_page(residency, page)->standing]++;
    }
    for (int standing = 0; standing < STANDINGS; standing++)
        REQUIRE(counts[standing] == residency->pages.counts[standing]);
    return NULL;
}
