#include "runtime/pager/regions.h"

#include <string.h>

#include "runtime/pager/layout.h"
#include "runtime/pager/memory.h"

_Atomic bool regions_unloading;

static struct region *regions;
static uint32_t count, room;

/* The index of the first region that ends after the address. */
static uint32_t search(uint64_t address)
{
    uint32_t low = 0, high = count;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (regions[middle].end > address)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

bool regions_first_in(uint64_t start, uint64_t end, struct region *part)
{
    uint32_t at = search(start);
    if (start >= end || at == count || regions[at].start >= end)
        return false;
    *part = (struct region){ max_u64(start, regions[at].start), min_u64(end, regions[at].end),
                             regions[at].flags };
    return true;
}

uint32_t regions_flags_at(uint64_t address)
{
    struct region part;
    return regions_first_in(address, address + 1, &part) ? part.flags : 0;
}

static uint32_t append(struct region *pieces, uint32_t used, struct region piece)
{
    if (!piece.flags || piece.start >= piece.end)
        return used;
    if (used && pieces[used - 1].end == piece.start && pieces[used - 1].flags == piece.flags) {
        pieces[used - 1].end = piece.end;
        return used;
    }
    pieces[used] = piece;
    return used + 1;
}

void regions_set(uint64_t start, uint64_t end, uint32_t flags)
{
    if (start >= end)
        return;
    regions = memory_grow(regions, &room, count + 2ULL, sizeof *regions);
    /* [first, last) are those that overlap or touch the range; at most three pieces replace them. */
    uint32_t first = start ? search(start - 1) : 0, last = first, used = 0;
    while (last < count && regions[last].start <= end)
        last++;
    struct region pieces[3];
    if (first < last)
        used = append(pieces, used, (struct region){ regions[first].start, start, regions[first].flags });
    used = append(pieces, used, (struct region){ start, end, flags });
    if (first < last)
        used = append(pieces, used, (struct region){ end, regions[last - 1].end, regions[last - 1].flags });
    if (first + used != last)
        memmove(&regions[first + used], &regions[last], (count - last) * sizeof *regions);
    memcpy(&regions[first], pieces, used * sizeof *regions);
    count = count + used - (last - first);
}

uint64_t regions_place(uint64_t bytes)
{
    uint64_t address = MAPPINGS_START;
    for (uint32_t at = search(address); at < count && regions[at].start < address + bytes; at++)
        address = regions[at].end;
    return address < MAPPINGS_END && bytes <= MAPPINGS_END - address ? address : 0;
}
