/* A stream of bytes that can be looked at before it is consumed, and that can be stacked: a file, then
 * perhaps zstd, then perhaps a decoder of text. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#include "runtime/base/text.h"
#include "runtime/tabular/span.h"

/* So much should be waiting when a format is judged, unless the file is shorter. */
enum { INPUT_SAMPLE_BYTES = 64 * 1024 };

struct input {
    const char *at, *end; /* read and not yet consumed; the caller consumes by advancing `at` */
    bool ended;           /* nothing follows `end` */
    uint64_t lines;       /* of text: those consumed */

    /* At least one byte, 0 at the end, or -1. */
    ssize_t (*read)(struct input *input, char *to, size_t bytes, struct error *error);
    void (*close)(struct input *input);
    void (*watcher)(void *context); /* unless NULL, called at each refill */
    void *watcher_context;
    struct input *below;
    void *state;
    size_t room_bytes;
    char buffer[];
};

/* An input that owns `below`, for the caller to give a `read`. */
struct input *input_stack(struct input *below, size_t room_bytes);

/* Closes the whole stack. */
void input_close(struct input *input);

/* Reads until so many bytes, at most its room, are waiting, or the stream ends. Moves them. */
int input_refill(struct input *input, size_t bytes, struct error *error);

static inline size_t input_waiting(const struct input *input)
{
    return (size_t)(input->end - input->at);
}

static inline int input_fill(struct input *input, size_t bytes, struct error *error)
{
    return input_waiting(input) >= bytes ? 0 : input_refill(input, bytes, error);
}

/* Consumes bytes as read(2) does. */
ssize_t input_copy(struct input *input, void *to, size_t bytes, struct error *error);

/* The whole lines among the bytes that are waiting, or all of them if the first line is longer. */
struct span input_sample(const struct input *input);

/* Consumes a line, and counts it. 1, 0 at the end, or -1. */
int input_read_line(struct input *input, struct span *line, struct error *error);

/* Owns the reader. It has room for the longest line. */
struct input *input_of_text(struct text_reader *reader);

/* The text in `below`, as runtime/base/text.h decodes it. */
struct input *input_decode_text(struct input *below);
