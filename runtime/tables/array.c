#include "runtime/tables/array.h"

#include "runtime/common/units.h"

void *array_grow(array_allocator *allocator, void *items, uint32_t *room, uint64_t needed, size_t item_bytes)
{
    enum { LEAST_BYTES = 64 << 10 };
    if (needed <= *room)
        return items;
    uint64_t new_room = max_u64(max_u64(needed, *room + *room / 2ULL), LEAST_BYTES / item_bytes);
    new_room = min_u64(new_room, UINT32_MAX);
    /* More items than can be numbered are asked for as more bytes than there are. */
    items = allocator(items, *room * item_bytes, needed > new_room ? SIZE_MAX / 2 : new_room * item_bytes);
    *room = (uint32_t)new_room;
    return items;
}

void page_list_free(array_allocator *allocator, struct page_list *list)
{
    allocator(list->items, list->room * sizeof *list->items, 0);
    *list = (struct page_list){ 0 };
}
