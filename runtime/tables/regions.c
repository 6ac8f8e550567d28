#include "runtime/tables/regions.h"

#include <string.h>

#include "runtime/common/units.h"

/* The index of the first region that ends after the address. */
static uint32_t search(const struct regions *regions, uint64_t address)
{
    uint32_t low = 0, high = regions->count;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (regions->items[middle].end > address)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

static struct region cut(struct region region, uint64_t start, uint64_t end)
{
    region.start = max_u64(region.start, start);
    region.end = min_u64(region.end, end);
    return region;
}

bool regions_first_in(const struct regions *regions, uint64_t start, uint64_t end, struct region *part)
{
    uint32_t at = search(regions, start);
    if (start >= end || at == regions->count || regions->items[at].start >= end)
        return false;
    *part = cut(regions->items[at], start, end);
    return true;
}

struct region regions_at(const struct regions *regions, uint64_t address)
{
    uint32_t at = search(regions, address);
    return at < regions->count && regions->items[at].start <= address ? regions->items[at]
                                                                      : (struct region){ 0 };
}

static uint32_t append(struct region *pieces, uint32_t used, struct region piece)
{
    if (!piece.flags || piece.start >= piece.end)
        return used;
    if (used && pieces[used - 1].end == piece.start && pieces[used - 1].flags == piece.flags &&
        pieces[used - 1].file_distance == piece.file_distance) {
        pieces[used - 1].end = piece.end;
        return used;
    }
    pieces[used] = piece;
    return used + 1;
}

void regions_set(struct regions *regions, struct region region)
{
    if (region.start >= region.end)
        return;
    struct region *items = regions->items =
        array_grow(regions->allocator, regions->items, &regions->room, regions->count + 2ULL, sizeof region);
    /* [first, last) are those that overlap or touch the range; at most three pieces replace them. */
    uint32_t first = region.start ? search(regions, region.start - 1) : 0, last = first, used = 0;
    while (last < regions->count && items[last].start <= region.end)
        last++;
    struct region pieces[3];
    if (first < last)
        used = append(pieces, used, cut(items[first], 0, region.start));
    used = append(pieces, used, region);
    if (first < last)
        used = append(pieces, used, cut(items[last - 1], region.end, UINT64_MAX));
    if (first + used != last)
        memmove(&items[first + used], &items[last], (regions->count - last) * sizeof region);
    memcpy(&items[first], pieces, used * sizeof region);
    regions->count = regions->count + used - (last - first);
}

void regions_mark(struct regions *regions, uint64_t start, uint64_t end, uint32_t sets, uint32_t clears)
{
    FOR_REGIONS_IN (part, regions, start, end)
        if (part.flags & REGION_PAGED) {
            part.flags = (part.flags | sets) & ~clears;
            regions_set(regions, part);
        }
}

uint64_t regions_place(const struct regions *regions, uint64_t start, uint64_t end, uint64_t bytes)
{
    for (uint32_t at = search(regions, start);
         at < regions->count && regions->items[at].start < start + bytes; at++)
        start = regions->items[at].end;
    return start < end && bytes <= end - start ? start : 0;
}
