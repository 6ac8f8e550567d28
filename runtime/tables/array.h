/* Arrays that grow, in memory that their owner supplies. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* As realloc, with new bytes zeroed; a new size of 0 frees. It ends the program rather than fail. */
typedef void *array_allocator(void *block, size_t old_bytes, size_t new_bytes);

/* Makes room for at least `needed` items, and zeroes the new ones. The array may move. */
void *array_grow(array_allocator *allocator, void *items, uint32_t *room, uint64_t needed, size_t item_bytes);

struct page_list {
    uint32_t *items;
    uint32_t count;
    uint32_t room;
};

static inline void page_list_add(array_allocator *allocator, struct page_list *list, uint32_t page)
{
    if (list->count == list->room)
        list->items = array_grow(allocator, list->items, &list->room, list->count + 1ULL, sizeof page);
    list->items[list->count++] = page;
}

void page_list_free(array_allocator *allocator, struct page_list *list);
