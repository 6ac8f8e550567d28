/* A stream of bytes that can be looked at before it is consumed, and that can be stacked: a file, then
 * perhaps zstd, then perhaps a decoder of text. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#include "runtime/base/error.h"

enum { INPUT_BUFFER_BYTES = 256 * 1024 };

struct input {
    const char *at, *end; /* read and not yet consumed; the caller consumes by advancing `at` */
    bool ended;           /* nothing follows `end` */

    /* At least one byte, 0 at the end, or -1. */
    ssize_t (*read)(struct input *input, char *to, size_t bytes, struct error *error);
    void (*close)(struct input *input);
    void (*watcher)(void *context); /* unless NULL, called at each refill */
    void *watcher_context;
    struct input *below;
    void *state;
    char buffer[];
};

/* "-" is standard input. NULL on failure. */
struct input *input_open(const char *path, struct error *error);

/* An input that owns `below`, for the caller to give a `read`. */
struct input *input_stack(struct input *below);

/* Closes the whole stack. */
void input_close(struct input *input);

/* Reads until so many bytes, at most half the buffer, are waiting, or the stream ends. Moves them. */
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

/* The bytes not yet consumed, or 0 unless the input is a plain file. */
uint64_t input_bytes_left(const struct input *input);

/* How much of the file at the bottom has been read, from 0 to 1, or -1 if its size is unknown. */
double input_fraction(const struct input *input);

/* If `*input` starts as zstd does, stacks a decompressor on it. */
int input_undo_zstd(struct input **input, struct error *error);

/* The text in `below`, as runtime/base/text.h decodes it. */
struct input *input_decode_text(struct input *below);
