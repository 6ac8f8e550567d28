#include "runtime/tabular/input.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/common/units.h"

struct input *input_stack(struct input *below, size_t room_bytes)
{
    struct input *input = must_allocate(1, sizeof *input + room_bytes);
    input->room_bytes = room_bytes;
    input->at = input->end = input->buffer;
    input->below = below;
    return input;
}

void input_close(struct input *input)
{
    if (!input)
        return;
    if (input->close)
        input->close(input);
    input_close(input->below);
    free(input->state);
    free(input);
}

int input_refill(struct input *input, size_t bytes, struct error *error)
{
    if (input->ended)
        return 0;
    if (input->watcher)
        input->watcher(input->watcher_context);
    size_t waiting = input_waiting(input);
    memmove(input->buffer, input->at, waiting);
    input->at = input->buffer;
    input->end = input->buffer + waiting;
    while (waiting < bytes && !input->ended) {
        ssize_t got = input->read(input, input->buffer + waiting, input->room_bytes - waiting, error);
        if (got < 0)
            return -1;
        waiting += (size_t)got;
        input->end += got;
        input->ended = !got;
    }
    return 0;
}

ssize_t input_copy(struct input *input, void *to, size_t bytes, struct error *error)
{
    if (input_fill(input, 1, error))
        return -1;
    bytes = min_u64(bytes, input_waiting(input));
    memcpy(to, input->at, bytes);
    input->at += bytes;
    return (ssize_t)bytes;
}

struct span input_sample(const struct input *input)
{
    struct span sample = { input->at, input->end };
    if (input->ended)
        return sample;
    const char *last = memrchr(sample.at, '\n', span_bytes(sample));
    return (struct span){ sample.at, last ? last + 1 : sample.end };
}

int input_read_line(struct input *input, struct span *line, struct error *error)
{
    for (;;) {
        struct span rest = { input->at, input->end };
        *line = span_take_line(&rest);
        if (span_bytes(*line) > TEXT_MAX_LINE_BYTES)
            return error_set(error, "line %" PRIu64 ": longer than 1 MiB, which is the limit",
                             input->lines + 1);
        if (line->end < input->end || input->ended) {
            bool found = rest.at > input->at;
            input->at = rest.at;
            input->lines += found;
            return found;
        }
        if (input_refill(input, input_waiting(input) + 1, error))
            return -1;
    }
}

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

static struct input *stack_text(struct text_reader *reader, struct input *below)
{
    struct decoder *decoder = must_allocate(1, sizeof *decoder);
    struct input *input = input_stack(below, 2 * TEXT_MAX_LINE_BYTES);
    decoder->reader = reader;
    input->read = read_text;
    input->close = close_text;
    input->state = decoder;
    return input;
}

struct input *input_of_text(struct text_reader *reader)
{
    return stack_text(reader, NULL);
}

struct input *input_decode_text(struct input *below)
{
    return stack_text(text_open_source(read_below, below, "the text"), below);
}
