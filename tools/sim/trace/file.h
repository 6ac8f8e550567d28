/* A trace's file, as the bottom of a stack of inputs. */
#pragma once

#include "runtime/tabular/input.h"

enum { FILE_BUFFER_BYTES = 256 * 1024 };

/* "-" is standard input. NULL on failure. */
struct input *file_open(const char *path, struct error *error);

/* The bytes not yet consumed, or 0 unless the input is a plain file. */
uint64_t file_bytes_left(const struct input *input);

/* How much of the file at the bottom has been read, from 0 to 1, or -1 if its size is unknown. */
double file_fraction(const struct input *input);

/* If `*input` starts as zstd does, stacks a decompressor on it. */
int file_undo_zstd(struct input **input, struct error *error);
