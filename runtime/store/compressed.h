/* What the stores that compress in memory share. Each brings a codec, and an `open`. */
#pragma once

#include <memtide/store.h>
#include <stdbool.h>

struct codec {
    void *context;
    /* The size of the result, or 0 if it needs more than `room_bytes`. */
    uint32_t (*pack)(void *context, const void *page, void *block, uint32_t room_bytes);
    /* False unless the result is exactly one page. */
    bool (*unpack)(void *context, const void *block, uint32_t bytes, void *page);
    void (*close)(void *context); /* may be NULL */
};

/* The state of a new store. */
void *compressed_start(struct codec codec);

int compressed_write(void *state, uint64_t slot, const void *pages, uint32_t count,
                     struct memtide_store_error *error);
int compressed_read(void *state, uint64_t slot, void *pages, uint32_t count,
                    struct memtide_store_error *error);
void compressed_close(void *state);
void compressed_discard(void *state, uint64_t slot, uint32_t count);
uint64_t compressed_slots(void *state);
void compressed_usage(void *state, struct memtide_store_usage *usage);

#define COMPRESSED_STORE(kind)                                                                               \
    {                                                                                                        \
        .version = MEMTIDE_STORE_VERSION, .name = #kind, .open = kind##_open, .write = compressed_write,     \
        .read = compressed_read, .close = compressed_close, .discard = compressed_discard,                   \
        .slots = compressed_slots, .usage = compressed_usage                                                 \
    }
