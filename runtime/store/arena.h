/* An array of bytes that takes memory only for the part in use, and gives it back when it shrinks, which
 * malloc does not promise. It may move when it grows. A zeroed struct is an empty arena. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct arena {
    char *base;
    uint64_t held_bytes; /* whole pages; what lies beyond is zero, and takes no memory */
    uint64_t mapped_bytes;
};

/* False if memory is out. */
bool arena_grow(struct arena *arena, uint64_t bytes);

/* Keeps the first `bytes`. A few pages more may stay, so that an arena at a page's edge makes no calls. */
void arena_shrink(struct arena *arena, uint64_t bytes);

void arena_free(struct arena *arena);
