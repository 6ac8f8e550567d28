/* Takes mapped pages from the program and puts them in frames of the shelf, without losing a write by
 * another thread or by a device. For the pager's thread. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* On each new pager thread. */
void detach_start(void);

/* Moves as many leading pages as one call will. */
uint32_t detach_run(uint64_t address, uint32_t frame, uint32_t count);

/* False if the kernel still uses the page, which then stays as it was. */
bool detach_page(uint64_t address, uint32_t frame);

/* Reads a page of the program, whatever its protection, without waiting for the pager. 0, or a negative
 * errno: -ENOENT if there is no page. */
int detach_read(uint64_t address, void *buffer);
