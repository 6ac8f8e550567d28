#include "runtime/pager/lazy_pages.h"

#include <string.h>

#include "runtime/common/units.h"
#include "runtime/pager/memory.h"

static struct page_list pages;
static char (*copies)[PAGE_BYTES];
static uint32_t copy_room;

static uint32_t index_of(uint32_t page)
{
    uint32_t index = 0;
    while (index < pages.count && pages.items[index] != page)
        index++;
    return index;
}

void lazy_pages_keep(uint32_t page, const void *bytes)
{
    uint32_t index = index_of(page);
    if (index == pages.count)
        page_list_add(&pages, page);
    copies = memory_grow(copies, &copy_room, pages.count, PAGE_BYTES);
    memcpy(copies[index], bytes, PAGE_BYTES);
}

const void *lazy_pages_find(uint32_t page)
{
    uint32_t index = index_of(page);
    return index < pages.count ? copies[index] : NULL;
}

void lazy_pages_forget(uint32_t page)
{
    uint32_t index = index_of(page);
    if (index == pages.count)
        return;
    pages.items[index] = pages.items[--pages.count];
    memmove(copies[index], copies[pages.count], PAGE_BYTES);
    if (!pages.count) {
        copies = memory_reallocate(copies, copy_room * PAGE_BYTES, 0);
        copy_room = 0;
    }
}

uint32_t lazy_pages_count(void)
{
    return pages.count;
}
