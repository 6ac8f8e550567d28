#include "runtime/store/compressed.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/base/error.h"
#include "runtime/store/pool.h"

/* A block of a whole page is the page itself, which did not compress. */
struct compressed {
    struct codec codec;
    struct pool pool;
};

void *compressed_start(struct codec codec)
{
    struct compressed *store = must_allocate(1, sizeof *store);
    store->codec = codec;
    return store;
}

int compressed_write(void *state, uint64_t slot, const void *pages, uint32_t count,
                     struct memtide_store_error *error)
{
    struct compressed *store = state;
    /* Both codecs are faster, or only succeed, with room to spare. */
    char block[2 * PAGE_BYTES];
    for (uint32_t i = 0; i < count; i++) {
        const char *page = (const char *)pages + i * PAGE_BYTES;
        uint32_t bytes = store->codec.pack(store->codec.context, page, block, sizeof block);
        bool packed = bytes && bytes < PAGE_BYTES;
        if (!pool_put(&store->pool, (uint32_t)(slot + i), packed ? block : page, packed ? bytes : PAGE_BYTES))
            return memtide_store_fail(error, "out of memory; use --store file");
    }
    return 0;
}

int compressed_read(void *state, uint64_t slot, void *pages, uint32_t count,
                    struct memtide_store_error *error)
{
    struct compressed *store = state;
    for (uint32_t i = 0, bytes; i < count; i++) {
        char *page = (char *)pages + i * PAGE_BYTES;
        const void *block = pool_get(&store->pool, (uint32_t)(slot + i), &bytes);
        if (!block)
            return memtide_store_fail(error, "slot %" PRIu64 " holds nothing", slot + i);
        if (bytes == PAGE_BYTES)
            memcpy(page, block, PAGE_BYTES);
        else if (!store->codec.unpack(store->codec.context, block, bytes, page))
            return memtide_store_fail(error, "slot %" PRIu64 " is damaged", slot + i);
    }
    return 0;
}

void compressed_close(void *state)
{
    struct compressed *store = state;
    if (store->codec.close)
        store->codec.close(store->codec.context);
    pool_free(&store->pool);
    free(store);
}

void compressed_discard(void *state, uint64_t slot, uint32_t count)
{
    struct compressed *store = state;
    /* From the top, since cells were mostly filled from the bottom, and so need not move. */
    while (count--)
        pool_drop(&store->pool, (uint32_t)(slot + count));
}

uint64_t compressed_slots(void *state)
{
    (void)state;
    return POOL_MAX_SLOTS;
}

void compressed_usage(void *state, struct memtide_store_usage *usage)
{
    const struct compressed *store = state;
    *usage = (struct memtide_store_usage){ store->pool.blocks * PAGE_BYTES, store->pool.own_bytes };
}
