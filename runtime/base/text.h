/* The one place that decodes users' text, as their editors and spreadsheets save it.
 *
 * In: UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Out: UTF-8 in which every line end is
 * '\n', every no-break or wide space is ' ', and marks of no width are gone. Bytes of a legacy code page
 * pass as they are. A reader streams in constant memory, and belongs to one thread. */
#pragma once

#include <stdint.h>
#include <sys/types.h>

#include "runtime/base/error.h"

enum { TEXT_MAX_LINE_BYTES = 1 << 20 };

/* As read(2), but -1 comes with a message. */
typedef ssize_t text_source(void *context, void *buffer, size_t bytes, struct error *error);

struct text_reader;

/* NULL with a message that names the path. */
struct text_reader *text_open(const char *path, struct error *error);

/* Reads from a pipe or a decompressor, say. `name` is for messages. Neither is copied. */
struct text_reader *text_open_source(text_source *source, void *context, const char *name);

/* The bytes are not copied. */
struct text_reader *text_open_memory(const void *bytes, size_t count, const char *name);

void text_close(struct text_reader *reader);

/* The next stretch of text, which may end anywhere, and is the caller's to change until the next call.
 * Its length, 0 at the end, or -1. */
ssize_t text_next_block(struct text_reader *reader, char **block, struct error *error);

/* The next line, without its end, on the same terms. 1, 0 at the end, or -1: a line that is too long or
 * holds a zero byte is refused. */
int text_next_line(struct text_reader *reader, char **line, struct error *error);

/* Of the line last returned, from 1. */
uint64_t text_line_number(const struct text_reader *reader);

/* Cuts white space from both ends, in place. */
char *text_trim(char *text);

/* Cuts a '#' comment, then trims. */
char *text_strip_comment(char *line);

/* As sprintf, into new memory that the caller frees. */
char *text_format(const char *format, ...) __attribute__((format(printf, 1, 2), returns_nonnull));
