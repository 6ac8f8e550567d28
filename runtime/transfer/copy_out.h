/* The way to take a page that every kernel has. For the pager. */
#pragma once

#include "runtime/transfer/state.h"

/* Opens now what it would open on first use. */
void copy_out_open_files(struct transfer *transfer);

/* Drops the page, and puts its bytes in the frame. False if the kernel still uses it. */
bool copy_out(struct transfer *transfer, uint64_t address, uint32_t frame);

/* Reads a page, whatever its protection, without waiting for the pager. 0, or a negative errno: -ENOENT if
 * there is no page. */
int copy_out_read(struct transfer *transfer, uint64_t address, void *buffer);

/* An atomic write that changes nothing: it dirties the page, and ends its sharing with a forked process.
 * It fails, and never waits, if the page is missing or not writable. */
bool copy_out_rewrite(uint64_t address);

/* Whether io_uring or RDMA has pinned any page of the process. */
bool copy_out_has_lasting_pins(struct transfer *transfer);
