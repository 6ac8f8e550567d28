/* Copies of pages that are still mapped, but that the kernel may free at any time: copy_out.c has given them
 * MADV_FREE, and could not take the advice back. A page is freed only if nobody has written to it since, so
 * its copy is right whenever it is needed. Pages go by their numbers. For the pager. */
#pragma once

#include "runtime/transfer/state.h"

void lazy_pages_keep(struct transfer *transfer, uint32_t page, const void *bytes);

/* NULL for any other page, and for NO_PAGE. Valid until the next change. */
const void *lazy_pages_find(const struct transfer *transfer, uint32_t page);

/* Call it for every page whose record ends. */
void lazy_pages_forget(struct transfer *transfer, uint32_t page);
