#include "runtime/transfer/transfer.h"

#include <string.h>

#include "runtime/os/sys.h"
#include "runtime/os/uffd.h"
#include "runtime/transfer/contents.h"
#include "runtime/transfer/detach.h"
#include "runtime/transfer/frames.h"
#include "runtime/transfer/lazy_pages.h"
#include "runtime/transfer/slots.h"

static int open_kind(struct transfer *transfer, int device, unsigned options)
{
    bool may_move = transfer->link->run->settings.evict != EVICT_COPY;
    int uffd = may_move ? uffd_open(device, options | UFFD_WITH_MOVE) : -EINVAL;
    transfer->can_move = uffd >= 0;
    return uffd == -EINVAL ? uffd_open(device, options) : uffd;
}

static int open_uffd(struct transfer *transfer)
{
    int device = transfer->link->descriptors[WELCOME_DEVICE];
    enum evict_path path = transfer->link->run->settings.evict;
    int uffd = transfer->link->run->settings.unprivileged ? -EPERM : open_kind(transfer, device, 0);
    transfer->user_mode_only = uffd < 0;
    if (uffd < 0)
        uffd = open_kind(transfer, device, UFFD_FOR_USER_MODE);
    sys_call(SYS_close, device);
    /* The supervisor refuses this sooner, unless a filter keeps it from asking the kernel. */
    if (uffd >= 0 && !transfer->can_move && path == EVICT_MOVE)
        link_die(transfer->link, "--evict move: this kernel has no UFFDIO_MOVE, which came with Linux 6.8",
                 0);
    return uffd;
}

int transfer_start(struct transfer *transfer, struct journal *journal, struct page_table *pages)
{
    struct copying *copying = &transfer->copying;
    if (!transfer->link)
        transfer->slots.current = NO_EXTENT;
    transfer->link = journal->link;
    transfer->journal = journal;
    transfer->pages = pages;
    transfer->pager_pid = sys_call(SYS_getpid);
    helper_start(&transfer->server, transfer->link, -1, STORE_EXPRESS_START);
    transfer->drivers.list = transfer->link->descriptors[WELCOME_DRIVERS];
    transfer->drivers.mounts = copying->holder[0] = UNOPENED;
    copying->memory_file = copying->pagemap_file = copying->status_file = UNOPENED;
    if (processor_has_keys())
        processor_set_key_rights(0);
    transfer->uffd = open_uffd(transfer);
    return transfer->uffd < 0 ? transfer->uffd : 0;
}

void transfer_unmap(struct transfer *transfer, const uint32_t *pages, uint32_t count)
{
    uint32_t frame, taken;
    for (; count && (taken = frames_take(transfer, count, &frame)); pages += taken, count -= taken) {
        uint64_t address = page_address(transfer->pages, pages[0]);
        uint32_t moved = taken > 1 ? detach_run(transfer, address, frame, taken) : 0;
        for (uint32_t i = 0; i < taken; i++) {
            if (i >= moved && !detach_page(transfer, address + i * PAGE_BYTES, frame + i)) {
                frames_give_back(transfer, frame + i);
                continue;
            }
            page_at(transfer->pages, pages[i])->place = PLACE_PARKED;
            page_at(transfer->pages, pages[i])->frame = frame + i;
        }
    }
}

static void check_mapped(const struct transfer *transfer, int result)
{
    if (result)
        link_die(transfer->link, "the kernel refused to map a page", result);
}

void transfer_map_bytes(struct transfer *transfer, uint64_t address, const void *bytes, unsigned manner)
{
    check_mapped(transfer, uffd_fill(transfer->uffd, address, bytes, manner));
}

void transfer_map_frame(struct transfer *transfer, uint64_t address, uint32_t frame, unsigned manner)
{
    check_mapped(transfer, frames_restore(transfer, frame, address, manner));
}

/* It was served, unmapped or lazily freed since; or dropped by a call that passes no gate, and so zeros. */
void transfer_map_unexpected(struct transfer *transfer, uint64_t address)
{
    frames_note_stray(transfer, address);
    transfer_map_bytes(transfer, address, lazy_pages_find(transfer, pages_find(transfer->pages, address)), 0);
}

void transfer_map(struct transfer *transfer, const uint32_t *pages, uint32_t count)
{
    const struct page_table *table = transfer->pages;
    const struct page *first = page_at(table, pages[0]);
    if (page_is_in_frame(first)) {
        transfer_map_frame(transfer, page_address(table, pages[0]), first->frame,
                           transfer_manner(transfer, first));
        return;
    }
    const char *bytes = contents_load(transfer, pages, count);
    for (uint32_t at = 0, run; at < count; at += run) {
        uint64_t address = page_address(table, pages[at]);
        run = 1;
        if (page_at(table, pages[at])->clean) {
            transfer_map_bytes(transfer, address, bytes + at * PAGE_BYTES,
                               transfer_manner(transfer, page_at(table, pages[at])));
            continue;
        }
        while (at + run < count && page_address(table, pages[at + run]) == address + run * PAGE_BYTES)
            run++;
        /* One copy cannot cross from one mapping into the next. */
        long copied = uffd_copy(transfer->uffd, address, bytes + at * PAGE_BYTES, run);
        for (uint64_t i = copied > 0 ? (uint64_t)copied : 0; i < run; i++)
            transfer_map_bytes(transfer, address + i * PAGE_BYTES, bytes + (at + i) * PAGE_BYTES, 0);
    }
}

void transfer_release(struct transfer *transfer, uint32_t page)
{
    const struct page *entry = page_at(transfer->pages, page);
    if (entry->place == PLACE_PARKED)
        frames_discard(transfer, entry->frame);
    slots_free(transfer, entry->slot);
    lazy_pages_forget(transfer, page);
}

bool transfer_peek(struct transfer *transfer, uint64_t address, void *buffer)
{
    uint32_t page = pages_find(transfer->pages, address);
    if (page == NO_PAGE || page_at(transfer->pages, page)->place == PLACE_MAPPED)
        return detach_read(transfer, address, buffer) == 0;
    if (page_is_in_frame(page_at(transfer->pages, page)))
        frames_read(transfer, &page_at(transfer->pages, page)->frame, 1, buffer);
    else
        memcpy(buffer, contents_load(transfer, &page, 1), PAGE_BYTES);
    return true;
}
