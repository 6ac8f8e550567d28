/* Copies of pages that are still mapped, but that the kernel may free at any time: copy_out.c has given them
 * MADV_FREE, and could not take the advice back. A page is freed only if nobody has written to it since, so
 * its copy is right whenever it is needed. Pages go by their numbers. For the pager's thread. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

void lazy_pages_keep(uint32_t page, const void *bytes);

/* NULL for any other page, and for NO_PAGE. Valid until the next change. */
const void *lazy_pages_find(uint32_t page);

/* Call it for every page whose record ends. */
void lazy_pages_forget(uint32_t page);

uint32_t lazy_pages_count(void);
