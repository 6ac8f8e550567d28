#include "runtime/policy/parts/bag.h"

static void put(struct memtide_cache *cache, uint32_t page, uint32_t place)
{
    struct bag *bag = cache->state;
    ((uint32_t *)bag->pages.items)[place] = page;
    *(uint32_t *)memtide_page(cache, page) = place;
}

void bag_load(struct memtide_cache *cache, uint32_t page)
{
    struct bag *bag = cache->state;
    if (array_reserve(cache, &bag->pages, cache->resident_pages * sizeof page))
        put(cache, page, (uint32_t)cache->resident_pages - 1);
}

void bag_remove(struct memtide_cache *cache, uint32_t page)
{
    put(cache, bag_page_at(cache, cache->resident_pages), bag_place_of(cache, page));
}

void bag_destroy(struct memtide_cache *cache)
{
    struct bag *bag = cache->state;
    array_free(cache, &bag->pages);
}

uint32_t bag_page_at(const struct memtide_cache *cache, uint64_t place)
{
    const struct bag *bag = cache->state;
    return ((const uint32_t *)bag->pages.items)[place];
}

uint32_t bag_place_of(const struct memtide_cache *cache, uint32_t page)
{
    return *(const uint32_t *)memtide_page(cache, page);
}

void bag_move(struct memtide_cache *cache, uint32_t page, uint32_t place)
{
    put(cache, bag_page_at(cache, place), bag_place_of(cache, page));
    put(cache, page, place);
}
