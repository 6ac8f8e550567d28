/* Reads and writes slots: in the store's file if it has one, or else through its server. For the pager's
 * thread. Buffers are page-aligned. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* On each new pager thread. */
void backing_start(void);

bool backing_read(uint32_t slot, void *pages, uint32_t count);
bool backing_write(uint32_t slot, void *pages, uint32_t count);

/* Why the last call failed: a text, and a negative errno or 0. */
const char *backing_failure(int32_t *error);
