/* Puts a jump over the first bytes of a function. libc's calls to itself do not go through symbols, so
 * this is the only way to see them. For a process that has one thread. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { PATCH_BYTES = 13 };

struct patch {
    uint8_t *function;
    void (*replacement)(void);
};

/* The functions lie in the code of one module. */
bool patch_apply(const struct patch *patches, size_t count);
