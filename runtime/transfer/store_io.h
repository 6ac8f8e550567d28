/* Reads and writes slots: in the store's file if it has one, or else through its server. For the
 * pager. Buffers are page-aligned. */
#pragma once

#include "runtime/transfer/state.h"

bool store_io_read(struct transfer *transfer, uint32_t slot, void *pages, uint32_t count);
bool store_io_write(struct transfer *transfer, uint32_t slot, void *pages, uint32_t count);

/* Why the last call failed: a text, and a negative errno or 0. */
const char *store_io_failure(const struct transfer *transfer, int32_t *error);
