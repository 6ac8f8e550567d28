#include <stdlib.h>
#include <zstd.h>

#include "runtime/base/library.h"
#include "runtime/store/compressed.h"
#include "runtime/store/kinds.h"

/* clang-format off */
#define ZSTD_FUNCTIONS(X) \
    X(ZSTD_createCCtx) X(ZSTD_createDCtx) X(ZSTD_freeCCtx) X(ZSTD_freeDCtx) \
    X(ZSTD_compressCCtx) X(ZSTD_decompressDCtx) X(ZSTD_isError)
/* clang-format on */
LIBRARY(zstd, "libzstd.so.1", "libzstd1", ZSTD_FUNCTIONS);

/* A fault waits for it, and one page gives the higher levels little to find. */
enum { LEVEL = 1 };

struct contexts {
    ZSTD_CCtx *packer;
    ZSTD_DCtx *unpacker;
};

static uint32_t zstd_pack(void *context, const void *page, void *block, uint32_t room_bytes)
{
    const struct contexts *contexts = context;
    size_t bytes = zstd.ZSTD_compressCCtx(contexts->packer, block, room_bytes, page, PAGE_BYTES, LEVEL);
    return zstd.ZSTD_isError(bytes) ? 0 : (uint32_t)bytes;
}

static bool zstd_unpack(void *context, const void *block, uint32_t bytes, void *page)
{
    const struct contexts *contexts = context;
    return zstd.ZSTD_decompressDCtx(contexts->unpacker, page, PAGE_BYTES, block, bytes) == PAGE_BYTES;
}

static void zstd_close(void *context)
{
    struct contexts *contexts = context;
    zstd.ZSTD_freeCCtx(contexts->packer);
    zstd.ZSTD_freeDCtx(contexts->unpacker);
    free(contexts);
}

static int zstd_open(const struct memtide_store_config *config, void **state,
                     struct memtide_store_error *error)
{
    (void)config;
    struct error cause;
    if (LIBRARY_LOAD(zstd, &cause))
        return memtide_store_fail(error, "%s", cause.text);
    struct contexts *contexts = must_allocate(1, sizeof *contexts);
    *contexts = (struct contexts){ zstd.ZSTD_createCCtx(), zstd.ZSTD_createDCtx() };
    if (!contexts->packer || !contexts->unpacker) {
        zstd_close(contexts);
        return memtide_store_fail(error, "out of memory");
    }
    *state = compressed_start((struct codec){ contexts, zstd_pack, zstd_unpack, zstd_close });
    return 0;
}

const struct memtide_store store_zstd = COMPRESSED_STORE(zstd);
