/* memtide's own memory, which is never paged. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Makes one of the areas of layout.h, or extends it. 0 or a negative errno. Any thread may call. */
int memory_extend(uint64_t start, uint64_t old_bytes, uint64_t new_bytes);

enum { ARENA_HOLES = 32 };

/* The pager's tables, in whole pages. Free pages hold zeros. */
struct arena {
    uint64_t used_bytes, mapped_bytes;
    struct arena_hole {
        uint64_t start, bytes;
    } holes[ARENA_HOLES];
};

/* As realloc, with new bytes zeroed. A new size of 0 frees. NULL if memory is out. */
void *arena_reallocate(struct arena *arena, void *block, size_t old_bytes, size_t new_bytes);
