/* What can be done with the bytes of pages. A page that cannot be mapped ends the program. For the pager. */
#pragma once

#include "runtime/transfer/state.h"

/* For each new pager: opens the userfaultfd. 0 or a negative errno. */
int transfer_start(struct transfer *transfer, struct journal *journal, struct page_table *pages);

/* As unmap, map and release of struct residency_actions. */
void transfer_unmap(struct transfer *transfer, const uint32_t *pages, uint32_t count);
void transfer_map(struct transfer *transfer, const uint32_t *pages, uint32_t count);
void transfer_release(struct transfer *transfer, uint32_t page);

/* Map one page, and wake the threads that wait for it. NULL is a page of zeros. */
void transfer_map_bytes(struct transfer *transfer, uint64_t address, const void *bytes);
void transfer_map_frame(struct transfer *transfer, uint64_t address, uint32_t frame);

/* Where the kernel cannot wait for the pager, its write to a protected page would fail with EFAULT. */
static inline bool transfer_can_watch_writes(const struct transfer *transfer)
{
    return !transfer->user_mode_only;
}

/* As those two, for a page that is clean: it is mapped write-protected, if writes can be watched. */
void transfer_protect_bytes(struct transfer *transfer, uint64_t address, const void *bytes);
void transfer_protect_frame(struct transfer *transfer, uint64_t address, uint32_t frame);

/* For a fault at an address that, by the tables, has its page or is not paged. */
void transfer_map_unexpected(struct transfer *transfer, uint64_t address);

/* Copies a page of the program, wherever it is, without a fault. False if it cannot be read. */
bool transfer_peek(struct transfer *transfer, uint64_t address, void *buffer);
