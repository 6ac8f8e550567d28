#include <string.h>
#include <zstd.h>

#include "runtime/base/library.h"
#include "tools/sim/trace/file.h"

#define ZSTD_FUNCTIONS(X)                                                                                    \
    X(ZSTD_createDCtx)                                                                                       \
    X(ZSTD_freeDCtx) X(ZSTD_DCtx_setParameter) X(ZSTD_decompressStream) X(ZSTD_isError) X(ZSTD_getErrorName)
LIBRARY(zstd, "libzstd.so.1", "libzstd1", ZSTD_FUNCTIONS);

/* Published traces are packed with --long=31. */
enum { MAX_WINDOW_BITS = 31 };

struct decompressor {
    ZSTD_DCtx *context;
    bool inside_frame;
};

static ssize_t read_zstd(struct input *input, char *to, size_t bytes, struct error *error)
{
    struct decompressor *decompressor = input->state;
    struct input *below = input->below;
    ZSTD_outBuffer out = { to, bytes, 0 };
    while (!out.pos) {
        if (input_fill(below, 1, error))
            return -1;
        ZSTD_inBuffer in = { below->at, input_waiting(below), 0 };
        if (!in.size && !decompressor->inside_frame)
            return 0;
        size_t result = zstd.ZSTD_decompressStream(decompressor->context, &out, &in);
        if (zstd.ZSTD_isError(result))
            return error_set(error, "the zstd data is damaged (%s); copy the file again",
                             zstd.ZSTD_getErrorName(result));
        if (!in.size && !out.pos)
            return error_set(error, "the zstd data is cut short; copy the file again");
        below->at += in.pos;
        decompressor->inside_frame = result != 0;
    }
    return (ssize_t)out.pos;
}

static void close_zstd(struct input *input)
{
    struct decompressor *decompressor = input->state;
    zstd.ZSTD_freeDCtx(decompressor->context);
}

int file_undo_zstd(struct input **input, struct error *error)
{
    uint32_t magic = 0;
    if (input_fill(*input, sizeof magic, error))
        return -1;
    if (input_waiting(*input) >= sizeof magic)
        memcpy(&magic, (*input)->at, sizeof magic);
    /* pzstd starts with a skippable frame. */
    if (magic != ZSTD_MAGICNUMBER && magic != ZSTD_MAGIC_SKIPPABLE_START)
        return 0;
    if (LIBRARY_LOAD(zstd, error))
        return -1;
    ZSTD_DCtx *context = zstd.ZSTD_createDCtx();
    if (!context)
        return error_set(error, "out of memory");
    zstd.ZSTD_DCtx_setParameter(context, ZSTD_d_windowLogMax, MAX_WINDOW_BITS);
    struct decompressor *decompressor = must_allocate(1, sizeof *decompressor);
    decompressor->context = context;
    *input = input_stack(*input, FILE_BUFFER_BYTES);
    (*input)->read = read_zstd;
    (*input)->close = close_zstd;
    (*input)->state = decompressor;
    return 0;
}
