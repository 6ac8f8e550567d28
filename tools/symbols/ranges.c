#include "tools/symbols/ranges.h"

#include <stdlib.h>

#include "runtime/base/error.h"

void ranges_add(struct ranges *ranges, struct range range)
{
    if (ranges->count == ranges->room) {
        ranges->room = ranges->room * 2 + 16;
        ranges->items = must_reallocate(ranges->items, ranges->room, sizeof range);
    }
    ranges->items[ranges->count++] = range;
    ranges->sorted = false;
}

static int compare_ranges(const void *left, const void *right)
{
    const struct range *a = left;
    const struct range *b = right;
    if (a->start != b->start)
        return a->start < b->start ? -1 : 1;
    return (a->rank > b->rank) - (a->rank < b->rank);
}

struct range *ranges_find(struct ranges *ranges, uint64_t address)
{
    if (!ranges->sorted && ranges->count > 0)
        qsort(ranges->items, ranges->count, sizeof *ranges->items, compare_ranges);
    ranges->sorted = true;
    size_t low = 0;
    for (size_t high = ranges->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (ranges->items[middle].start <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low > 0 && address < ranges->items[low - 1].end ? &ranges->items[low - 1] : NULL;
}

void ranges_free(struct ranges *ranges)
{
    free(ranges->items);
}
