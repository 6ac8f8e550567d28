#include "runtime/transfer/lazy_pages.h"

#include <string.h>

static uint32_t index_of(const struct transfer *transfer, uint32_t page)
{
    uint32_t index = 0;
    while (index < transfer->lazy.pages.count && transfer->lazy.pages.items[index] != page)
        index++;
    return index;
}

void lazy_pages_keep(struct transfer *transfer, uint32_t page, const void *bytes)
{
    uint32_t index = index_of(transfer, page);
    if (index == transfer->lazy.pages.count)
        page_list_add(transfer->pages->allocator, &transfer->lazy.pages, page);
    transfer->lazy.copies = array_grow(transfer->pages->allocator, transfer->lazy.copies,
                                       &transfer->lazy.copy_room, transfer->lazy.pages.count, PAGE_BYTES);
    memcpy(transfer->lazy.copies[index], bytes, PAGE_BYTES);
}

const void *lazy_pages_find(const struct transfer *transfer, uint32_t page)
{
    uint32_t index = index_of(transfer, page);
    return index < transfer->lazy.pages.count ? transfer->lazy.copies[index] : NULL;
}

void lazy_pages_forget(struct transfer *transfer, uint32_t page)
{
    uint32_t index = index_of(transfer, page);
    if (index == transfer->lazy.pages.count)
        return;
    transfer->lazy.pages.items[index] = transfer->lazy.pages.items[--transfer->lazy.pages.count];
    memmove(transfer->lazy.copies[index], transfer->lazy.copies[transfer->lazy.pages.count], PAGE_BYTES);
    if (!transfer->lazy.pages.count) {
        transfer->lazy.copies =
            transfer->pages->allocator(transfer->lazy.copies, transfer->lazy.copy_room * PAGE_BYTES, 0);
        transfer->lazy.copy_room = 0;
    }
}
