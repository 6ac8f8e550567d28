/* Where evicted pages go: numbered slots of one page each. A run has one store, which the supervisor
 * opens; one thread at a time calls it. Who owns which slot, and checksums, are the pagers' business. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "runtime/base/error.h"

/* Room is handed out by the MiB, so a limit and a device's size are rounded down to that. Less is refused. */
enum { STORE_GRAIN_SLOTS = 256 };

struct store_options {
    const char *kind;     /* as given to --store */
    uint64_t limit_bytes; /* or SIZE_UNLIMITED */
    bool overwrite;       /* --store-overwrite: the user agrees that an export's contents are lost */
};

struct store_usage {
    uint64_t data_bytes; /* held, as pages */
    uint64_t own_bytes;  /* the room that takes */
};

struct store;

/* NULL on failure. The store keeps working in a child after fork, if the parent only closes it. */
struct store *store_open(const struct store_options *options, struct error *error);
void store_close(struct store *store);

/* How many slots there are, given the limit and the device; SIZE_UNLIMITED if only a write can tell. */
uint64_t store_slots(const struct store *store);

/* A descriptor in which slot N lies at N * PAGE_BYTES, or -1. Pagers read and write it themselves, with
 * page-aligned buffers, and such a store has no state but that file. */
int store_descriptor(const struct store *store);

/* Of `count` consecutive slots, with page-aligned buffers. 0, or -1 with the cause. */
int store_write(struct store *store, uint64_t slot, const void *pages, uint32_t count, struct error *error);
int store_read(struct store *store, uint64_t slot, void *pages, uint32_t count, struct error *error);

/* Gives the room back. Slots that hold nothing may be among them. */
void store_discard(struct store *store, uint64_t slot, uint32_t count);

/* False if the store does not keep count, as those with a descriptor do not. */
bool store_usage(const struct store *store, struct store_usage *usage);
