/* Takes mapped pages from the program and puts them in frames, without losing a write by
 * another thread or by a device. For the pager. */
#pragma once

#include "runtime/transfer/state.h"

/* Opens now what it would open on first use. */
void detach_open_files(struct transfer *transfer);

/* Moves as many leading pages as one call will. */
uint32_t detach_run(struct transfer *transfer, uint64_t address, uint32_t frame, uint32_t count);

/* False if the kernel still uses the page, which then stays as it was. */
bool detach_page(struct transfer *transfer, uint64_t address, uint32_t frame);

/* Reads a page of the program, whatever its protection, without waiting for the pager. 0, or a negative
 * errno: -ENOENT if there is no page. */
int detach_read(struct transfer *transfer, uint64_t address, void *buffer);
