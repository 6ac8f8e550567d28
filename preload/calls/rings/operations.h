/* What the entries of a ring, and the calls that register with one, do with the program's memory. */
#pragma once

#include <linux/io_uring.h>

#include "preload/arguments/load.h"

/* Loads what the kernel will read or write for the entry. */
void operations_load(struct loader *loader, const struct io_uring_sqe *entry);

/* The same, for the arguments of io_uring_register and of io_uring_enter. */
void operations_load_registration(struct loader *loader, const uint64_t *value);
void operations_load_wait(struct loader *loader, const uint64_t *value);

/* For preload/arguments/held_reads.h, and the holder of the rings' lock. */
void operations_note_sockets(const struct io_uring_sqe *entry);
bool operations_is_held_read(const struct io_uring_sqe *entry, bool is_ring_shared);

/* The process gives a socket TLS. The argument is what held_reads_suspect_streams said before. */
void operations_note_tls(bool was_suspected);
