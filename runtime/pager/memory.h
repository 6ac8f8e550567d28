/* The pager's own memory, which is never paged. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* As in struct cache_hooks. */
void *memory_reallocate(void *block, size_t old_bytes, size_t new_bytes);

/* Makes room in an array for at least `needed` items, and zeroes the new ones. The array may move.
 * Ends the program if memory is out. */
void *memory_grow(void *items, uint32_t *room, uint64_t needed, size_t item_bytes);

/* As the system call, but past the soft limit on address space: that limit is meant for the program. */
long memory_map(uint64_t address, uint64_t bytes, int flags, int descriptor);

struct page_list {
    uint32_t *items;
    uint32_t count;
    uint32_t room;
};

static inline void page_list_add(struct page_list *list, uint32_t page)
{
    if (list->count == list->room)
        list->items = memory_grow(list->items, &list->room, list->count + 1ULL, sizeof *list->items);
    list->items[list->count++] = page;
}
