#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Copies a page of the program, wherever it is, without a fault. False if it cannot be read.
 * For the pager's thread. */
bool pager_peek(uint64_t page_address, void *page_buffer);
