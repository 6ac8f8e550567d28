#include "runtime/store/arena.h"

#include <stddef.h>
#include <sys/mman.h>

#include "runtime/common/units.h"

#define SLACK_BYTES (4 * PAGE_BYTES)

static uint64_t whole_pages(uint64_t bytes)
{
    return (bytes + PAGE_BYTES - 1) / PAGE_BYTES * PAGE_BYTES;
}

bool arena_grow(struct arena *arena, uint64_t bytes)
{
    if (bytes > arena->mapped_bytes) {
        uint64_t mapped_bytes = whole_pages(bytes + bytes / 2) + SLACK_BYTES;
        char *base = arena->base ? mremap(arena->base, arena->mapped_bytes, mapped_bytes, MREMAP_MAYMOVE)
                                 : mmap(NULL, mapped_bytes, PROT_READ | PROT_WRITE,
                                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
        if (base == MAP_FAILED)
            return false;
        /* A huge page would make `held_bytes` untrue. */
        madvise(base, mapped_bytes, MADV_NOHUGEPAGE);
        arena->base = base;
        arena->mapped_bytes = mapped_bytes;
    }
    arena->held_bytes = max_u64(arena->held_bytes, whole_pages(bytes));
    return true;
}

void arena_shrink(struct arena *arena, uint64_t bytes)
{
    uint64_t kept_bytes = whole_pages(bytes), spare_bytes = excess_u64(arena->held_bytes, kept_bytes);
    if (spare_bytes >= SLACK_BYTES && !madvise(arena->base + kept_bytes, spare_bytes, MADV_DONTNEED))
        arena->held_bytes = kept_bytes;
}

void arena_free(struct arena *arena)
{
    if (arena->base)
        munmap(arena->base, arena->mapped_bytes);
    *arena = (struct arena){ 0 };
}
