/* Each tests/fuzz/fuzz_*.c is one libFuzzer program, which `make fuzz` builds and runs. */
#pragma once

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "runtime/base/error.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes);

#define REQUIRE(condition) ((condition) ? (void)0 : abort())

/* The path of a file in memory that holds these bytes, until the next call. */
static inline const char *fuzz_file(const void *data, size_t bytes)
{
    static int descriptor = -1;
    static char path[32];
    if (descriptor < 0) {
        descriptor = memfd_create("fuzz", 0);
        snprintf(path, sizeof path, "/proc/self/fd/%d", descriptor);
    }
    REQUIRE(!ftruncate(descriptor, (off_t)bytes) && pwrite(descriptor, data, bytes, 0) == (ssize_t)bytes);
    return path;
}

/* A copy with a zero after it, which the caller frees. */
static inline char *fuzz_text(const void *data, size_t bytes)
{
    return memcpy(must_allocate(bytes + 1, 1), data, bytes);
}

/* A refusal is one line of text. */
static inline void fuzz_check_message(const struct error *error)
{
    REQUIRE(error->text[0] && !strpbrk(error->text, "\n\r\033"));
}
