/* One line for the user: what was wrong, and the remedy. The caller owns the struct. */
#pragma once

#include <stddef.h>

enum { EXIT_OWN_FAILURE = 125, EXIT_CANNOT_RUN = 126, EXIT_NOT_FOUND = 127 };

struct error {
    char text[1024];
};

/* Control characters in the result become '?', so that a user's text cannot drive the terminal. */
void error_format(struct error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* As error_format, with the value -1, for `return error_set(...)`. */
#define error_set(...) (error_format(__VA_ARGS__), -1)

/* Prints "memtide: TEXT" on standard error, cleaned in the same way. */
void warn_user(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* As warn_user, with the value EXIT_OWN_FAILURE, for `return fail(...)` in a verb. */
#define fail(...) (warn_user(__VA_ARGS__), EXIT_OWN_FAILURE)

/* As reallocarray, but ends the command with a message when memory is out. */
void *must_reallocate(void *block, size_t count, size_t item_bytes) __attribute__((returns_nonnull));

/* As calloc, in the same way. */
void *must_allocate(size_t count, size_t item_bytes) __attribute__((returns_nonnull));
