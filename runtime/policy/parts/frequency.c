#include "runtime/policy/parts/frequency.h"

#include <stdbool.h>

/* The keys are in the heap, so that a comparison does not reach into the page data. */
struct entry {
    uint64_t requests, time;
    uint32_t page;
};

static struct entry *heap_of(const struct memtide_cache *cache)
{
    const struct frequency *frequency = cache->state;
    return frequency->heap.items;
}

static struct frequency_page *data_of(const struct memtide_cache *cache, uint32_t page)
{
    const struct frequency *frequency = cache->state;
    return (struct frequency_page *)((char *)memtide_page(cache, page) + frequency->page_offset);
}

static bool goes_before(const struct entry *a, const struct entry *b)
{
    return a->requests != b->requests ? a->requests < b->requests : a->time < b->time;
}

static void put(struct memtide_cache *cache, uint64_t place, struct entry entry)
{
    heap_of(cache)[place] = entry;
    data_of(cache, entry.page)->place = (uint32_t)place;
}

/* Moves the gap at `place` up or down to where the entry belongs, and fills it. */
static void settle(struct memtide_cache *cache, uint64_t place, struct entry entry)
{
    const struct entry *heap = heap_of(cache);
    for (; place && goes_before(&entry, &heap[(place - 1) / 2]); place = (place - 1) / 2)
        put(cache, place, heap[(place - 1) / 2]);
    for (uint64_t child; (child = 2 * place + 1) < cache->resident_pages; place = child) {
        if (child + 1 < cache->resident_pages && goes_before(&heap[child + 1], &heap[child]))
            child++;
        if (goes_before(&entry, &heap[child]))
            break;
        put(cache, place, heap[child]);
    }
    put(cache, place, entry);
}

void frequency_hit(struct memtide_cache *cache, uint32_t page)
{
    struct frequency *frequency = cache->state;
    struct frequency_page *data = data_of(cache, page);
    settle(cache, data->place, (struct entry){ ++data->requests, frequency->now++, page });
}

void frequency_load(struct memtide_cache *cache, uint32_t page)
{
    struct frequency *frequency = cache->state;
    if (!array_reserve(cache, &frequency->heap, cache->resident_pages * sizeof(struct entry)))
        return;
    data_of(cache, page)->place = (uint32_t)cache->resident_pages - 1;
    frequency_hit(cache, page);
}

void frequency_remove(struct memtide_cache *cache, uint32_t page)
{
    uint32_t place = data_of(cache, page)->place;
    if (place < cache->resident_pages)
        settle(cache, place, heap_of(cache)[cache->resident_pages]);
}

uint32_t frequency_rarest(struct memtide_cache *cache)
{
    return heap_of(cache)->page;
}

void frequency_destroy(struct memtide_cache *cache)
{
    struct frequency *frequency = cache->state;
    array_free(cache, &frequency->heap);
}
