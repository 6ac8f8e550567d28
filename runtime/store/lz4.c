#include <lz4.h>

#include "runtime/base/library.h"
#include "runtime/store/compressed.h"
#include "runtime/store/kinds.h"

#define LZ4_FUNCTIONS(X) X(LZ4_compress_default) X(LZ4_decompress_safe)
LIBRARY(lz4, "liblz4.so.1", "liblz4-1", LZ4_FUNCTIONS);

static uint32_t lz4_pack(void *context, const void *page, void *block, uint32_t room_bytes)
{
    (void)context;
    return (uint32_t)lz4.LZ4_compress_default(page, block, PAGE_BYTES, (int)room_bytes);
}

static bool lz4_unpack(void *context, const void *block, uint32_t bytes, void *page)
{
    (void)context;
    return lz4.LZ4_decompress_safe(block, page, (int)bytes, PAGE_BYTES) == PAGE_BYTES;
}

static int lz4_open(const struct memtide_store_config *config, void **state,
                    struct memtide_store_error *error)
{
    (void)config;
    struct error cause;
    if (LIBRARY_LOAD(lz4, &cause))
        return memtide_store_fail(error, "%s", cause.text);
    *state = compressed_start((struct codec){ .pack = lz4_pack, .unpack = lz4_unpack });
    return 0;
}

const struct memtide_store store_lz4 = COMPRESSED_STORE(lz4);
