#include "tools/sim/bulk.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "runtime/common/units.h"
#include "runtime/plugin/policy_load.h"

#define HUGE_BYTES ((size_t)2 << 20)

static bool is_mapped(size_t bytes)
{
    return bytes >= HUGE_BYTES / 2;
}

static size_t whole_huge_pages(size_t bytes)
{
    return (bytes + HUGE_BYTES - 1) & ~(HUGE_BYTES - 1);
}

static char *map_aligned(size_t bytes)
{
    char *start = mmap(NULL, bytes + HUGE_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED)
        return NULL;
    size_t head = -(uintptr_t)start % HUGE_BYTES;
    if (head)
        munmap(start, head);
    munmap(start + head + bytes, HUGE_BYTES - head);
    madvise(start + head, bytes, MADV_HUGEPAGE);
    return start + head;
}

/* Moves the pages rather than their contents, so that a large array is never there twice. */
static void *grow_mapped(void *block, size_t old_bytes, size_t new_bytes)
{
    if (old_bytes == new_bytes)
        return block;
    char *place = map_aligned(new_bytes);
    if (!place || mremap(block, old_bytes, new_bytes, MREMAP_MAYMOVE | MREMAP_FIXED, place) != MAP_FAILED)
        return place;
    munmap(place, new_bytes);
    return NULL;
}

void *bulk_reallocate(void *block, size_t old_bytes, size_t new_bytes)
{
    if (!block)
        old_bytes = 0;
    if (new_bytes > SIZE_MAX / 2)
        return NULL;
    if (!is_mapped(old_bytes) && !is_mapped(new_bytes))
        return policy_reallocate(block, old_bytes, new_bytes);
    if (is_mapped(old_bytes) && new_bytes >= old_bytes)
        return grow_mapped(block, whole_huge_pages(old_bytes), whole_huge_pages(new_bytes));
    void *moved = is_mapped(new_bytes) ? map_aligned(whole_huge_pages(new_bytes))
                                       : policy_reallocate(NULL, 0, new_bytes);
    if (!moved && new_bytes)
        return NULL;
    if (moved && block)
        memcpy(moved, block, min_u64(old_bytes, new_bytes));
    if (is_mapped(old_bytes))
        munmap(block, whole_huge_pages(old_bytes));
    else
        free(block);
    return moved;
}

void *bulk_must_reallocate(void *block, size_t old_bytes, size_t new_bytes)
{
    block = bulk_reallocate(block, old_bytes, new_bytes);
    if (!block && new_bytes)
        exit(fail("out of memory"));
    return block;
}
