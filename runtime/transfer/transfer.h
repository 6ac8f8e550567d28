/* What can be done with the bytes of pages. A page that cannot be mapped ends the program. For the pager. */
#pragma once

#include "runtime/os/uffd.h"
#include "runtime/transfer/state.h"

/* For each new pager: opens the userfaultfd. 0 or a negative errno. */
int transfer_start(struct transfer *transfer, struct journal *journal, struct page_table *pages);

/* As unmap, map and release of struct residency_actions. */
void transfer_unmap(struct transfer *transfer, const uint32_t *pages, uint32_t count);
void transfer_map(struct transfer *transfer, const uint32_t *pages, uint32_t count);
void transfer_release(struct transfer *transfer, uint32_t page);

/* Map one page. NULL is a page of zeros. `manner` is of enum uffd_manner, or 0. */
void transfer_map_bytes(struct transfer *transfer, uint64_t address, const void *bytes, unsigned manner);
void transfer_map_frame(struct transfer *transfer, uint64_t address, uint32_t frame, unsigned manner);

/* Where the kernel cannot wait for the pager, its write to a protected page would fail with EFAULT. */
static inline bool transfer_can_watch_writes(const struct transfer *transfer)
{
    return !transfer->user_mode_only;
}

/* A clean page is mapped write-protected, if writes can be watched. */
static inline unsigned transfer_manner(const struct transfer *transfer, const struct page *page)
{
    return page->clean && transfer_can_watch_writes(transfer) ? UFFD_PROTECTED : 0;
}

/* For a fault at an address that, by the tables, has its page or is not paged. */
void transfer_map_unexpected(struct transfer *transfer, uint64_t address);

/* Copies a page of the program, wherever it is, without a fault. False if it cannot be read. */
bool transfer_peek(struct transfer *transfer, uint64_t address, void *buffer);
