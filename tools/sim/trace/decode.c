#include <string.h>

#include "runtime/base/text.h"
#include "runtime/common/units.h"
#include "tools/sim/trace/input.h"

struct decoder {
    struct text_reader *reader;
    char *block;
    size_t block_bytes;
};

static ssize_t read_below(void *context, void *buffer, size_t bytes, struct error *error)
{
    return input_copy(context, buffer, bytes, error);
}

static ssize_t read_text(struct input *input, char *to, size_t bytes, struct error *error)
{
    struct decoder *decoder = input->state;
    if (!decoder->block_bytes) {
        ssize_t got = text_next_block(decoder->reader, &decoder->block, error);
        if (got <= 0)
            return got;
        decoder->block_bytes = (size_t)got;
    }
    bytes = min_u64(bytes, decoder->block_bytes);
    memcpy(to, decoder->block, bytes);
    decoder->block += bytes;
    decoder->block_bytes -= bytes;
    return (ssize_t)bytes;
}

static void close_text(struct input *input)
{
    struct decoder *decoder = input->state;
    text_close(decoder->reader);
}

struct input *input_decode_text(struct input *below)
{
    struct decoder *decoder = must_allocate(1, sizeof *decoder);
    decoder->reader = text_open_source(read_below, below, "the text");
    struct input *input = input_stack(below);
    input->read = read_text;
    input->close = close_text;
    input->state = decoder;
    return input;
}
