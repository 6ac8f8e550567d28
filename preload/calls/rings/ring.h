/* Where each ring of the process lies. For the holder of the rings' lock. */
#pragma once

#include <linux/io_uring.h>

#include "preload/gate/gate.h"

/* Newer than some systems' headers. */
enum {
    SETUP_WIDE_ENTRIES = 1 << 10,
    SETUP_WIDE_COMPLETIONS = 1 << 11,
    SETUP_OWN_MEMORY = 1 << 14,
    SETUP_NO_DESCRIPTOR = 1 << 15,
    SETUP_NO_ARRAY = 1 << 16,
    SETUP_HYBRID_POLL = 1 << 17,
};

struct ring {
    uint32_t id;
    struct io_uring_params layout; /* with the flags that the program asked for */
    uint64_t inode;
    int descriptor;
    uint32_t registered_thread, registered_index;
    uint64_t queues, completions, entries; /* the program's mappings, or 0 */
    uint32_t counted, reaped;              /* the positions up to which the ledger knows both queues */
    bool has_drained, is_submitting, is_shared;
};

struct ring_table {
    struct ring *items;
    _Atomic uint32_t count;
    uint32_t room, last_id;
};

extern struct ring_table ring_table;

#define FOR_RINGS(each)                                                                                      \
    for (struct ring * (each) = ring_table.items; (each) < ring_table.items + ring_table.count; (each)++)

/* `result` is what io_uring_setup gave. */
void ring_add(const struct io_uring_params *layout, uint32_t thread, int result);

/* Takes the sizes and places that the kernel has given, for a ring that is new or resized. */
void ring_set_layout(struct ring *ring, const struct io_uring_params *layout);

/* These two give NULL for a ring that this program did not make. */
struct ring *ring_of_descriptor(int descriptor);
struct ring *ring_of_index(uint32_t thread, uint32_t index);

void ring_note_mapping(struct ring *ring, uint64_t offset, uint64_t address);
void ring_note_unmapping(uint64_t start, uint64_t bytes);

/* A word of the queues; 0 if they are not mapped. */
uint32_t ring_word(const struct ring *ring, uint32_t offset);

/* The address of the entry at that position of the submission queue, or 0. */
uint64_t ring_entry(const struct ring *ring, uint32_t position);

/* Tells the ledger of the completions that have come since the last time. */
void ring_reap(struct ring *ring);
