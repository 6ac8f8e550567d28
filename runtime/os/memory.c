#include "runtime/os/memory.h"

#include <string.h>
#include <sys/mman.h>

#include "runtime/os/layout.h"
#include "runtime/os/sys.h"

#define STEP_BYTES ((uint64_t)1 << 20)

int memory_extend(uint64_t start, uint64_t old_bytes, uint64_t new_bytes)
{
    enum { FLAGS = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED_NOREPLACE };
    if (old_bytes) {
        long result = sys_call(SYS_mremap, start + old_bytes - PAGE_BYTES, PAGE_BYTES,
                               new_bytes - old_bytes + PAGE_BYTES);
        return sys_failed(result) ? (int)result : 0;
    }
    long result = sys_mmap(start, new_bytes, PROT_READ | PROT_WRITE, FLAGS, -1, 0);
    if (sys_failed(result))
        return (int)result;
    /* A huge page would make unused room resident. */
    sys_call(SYS_madvise, start, new_bytes, MADV_NOHUGEPAGE);
    return 0;
}

static bool use_up_to(struct arena *arena, uint64_t used_bytes)
{
    uint64_t needed_bytes = (used_bytes + STEP_BYTES - 1) / STEP_BYTES * STEP_BYTES;
    if (needed_bytes > arena->mapped_bytes) {
        if (needed_bytes > DOORBELL_START - ARENA_START ||
            memory_extend(ARENA_START, arena->mapped_bytes, needed_bytes))
            return false;
        arena->mapped_bytes = needed_bytes;
    }
    arena->used_bytes = used_bytes;
    return true;
}

static uint64_t take(struct arena *arena, uint64_t bytes)
{
    for (struct arena_hole *hole = arena->holes; hole < arena->holes + ARENA_HOLES; hole++)
        if (hole->bytes >= bytes) {
            hole->bytes -= bytes;
            return hole->start + hole->bytes;
        }
    uint64_t start = ARENA_START + arena->used_bytes;
    return use_up_to(arena, arena->used_bytes + bytes) ? start : 0;
}

static void clear(uint64_t start, uint64_t bytes)
{
    if (bytes && sys_call(SYS_madvise, start, bytes, MADV_DONTNEED))
        memset((void *)start, 0, bytes);
}

/* Only addresses are lost when the list is full. */
static void give_back(struct arena *arena, struct arena_hole freed)
{
    struct arena_hole *smallest = arena->holes;
    for (struct arena_hole *hole = arena->holes; hole < arena->holes + ARENA_HOLES; hole++) {
        if (hole->bytes &&
            (hole->start + hole->bytes == freed.start || freed.start + freed.bytes == hole->start)) {
            freed = (struct arena_hole){ min_u64(hole->start, freed.start), hole->bytes + freed.bytes };
            hole->bytes = 0;
        }
        if (hole->bytes < smallest->bytes)
            smallest = hole;
    }
    if (freed.bytes > smallest->bytes)
        *smallest = freed;
}

/* A step at a time, so that a large table is never resident twice; and its unused pages not at all. */
static void move(uint64_t to, uint64_t from, uint64_t bytes)
{
    static const char zeros[PAGE_BYTES];
    for (uint64_t done = 0, step; done < bytes; done += step) {
        step = min_u64(bytes - done, STEP_BYTES);
        for (uint64_t at = done; at < done + step; at += PAGE_BYTES)
            if (memcmp((const void *)(from + at), zeros, PAGE_BYTES) != 0)
                memcpy((void *)(to + at), (const void *)(from + at), PAGE_BYTES);
        clear(from + done, step);
    }
}

void *arena_reallocate(struct arena *arena, void *block, size_t old_bytes, size_t new_bytes)
{
    uint64_t start = (uint64_t)block, old_room = block ? page_ceiling(old_bytes) : 0,
             new_room = page_ceiling(new_bytes);
    if (new_room <= old_room) {
        if (block && new_bytes < old_bytes)
            memset((char *)block + new_bytes, 0, new_room - new_bytes);
        clear(start + new_room, old_room - new_room);
        give_back(arena, (struct arena_hole){ start + new_room, old_room - new_room });
        return new_room ? block : NULL;
    }
    if (start + old_room == ARENA_START + arena->used_bytes)
        return use_up_to(arena, arena->used_bytes + new_room - old_room) ? block : NULL;
    uint64_t target = take(arena, new_room);
    if (target) {
        move(target, start, old_room);
        give_back(arena, (struct arena_hole){ start, old_room });
    }
    return (void *)target;
}
