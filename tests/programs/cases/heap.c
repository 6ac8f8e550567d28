/* The break, and the memory calls that malloc makes inside libc. */
#include <malloc.h>
#include <sys/resource.h>

#include "tests/programs/case.h"

enum { BLOCK = 256, BLOCKS = SIZE / BLOCK };

static char *blocks[BLOCKS];

static void *allocate_small_blocks(void *unused)
{
    for (size_t i = 0; i < BLOCKS; i++)
        blocks[i] = fill(malloc(BLOCK), BLOCK, i + 1);
    expect_evicted(blocks[BLOCKS / 4], PAGE);
    for (size_t i = 0; i < BLOCKS; i++)
        CHECK(holds(blocks[i], BLOCK, i + 1));
    return unused;
}

CASE(small_blocks)
{
    allocate_small_blocks(NULL);
}

CASE(arena_of_a_thread)
{
    join(start_thread(allocate_small_blocks, NULL));
    for (size_t i = BLOCKS; i--;)
        free(blocks[i]);
    join(start_thread(allocate_small_blocks, NULL));
}

CASE(realloc_grows_and_shrinks)
{
    char *p = NULL;
    for (size_t bytes = PAGE; bytes <= SIZE; bytes *= 2) {
        p = realloc(p, bytes);
        CHECK(bytes == PAGE || holds(p, bytes / 2, 1));
        fill(p, bytes, 1);
    }
    expect_evicted(p, SIZE);
    p = realloc(p, 64 * SIZE);
    CHECK(holds(p, SIZE, 1) && holds(realloc(p, QUARTER), QUARTER, 1));
}

CASE(calloc_after_free)
{
    for (uint64_t round = 1; round <= 3; round++) {
        char *p = calloc(1, SIZE);
        CHECK(holds(p, SIZE, 0));
        free(fill_out(p, SIZE, round));
    }
}

CASE(trim_keeps_the_blocks_in_use)
{
    allocate_small_blocks(NULL);
    for (size_t i = 0; i < BLOCKS; i++)
        if (i % 100)
            free(blocks[i]);
    malloc_trim(0);
    for (size_t i = 0; i < BLOCKS; i += 100)
        CHECK(holds(blocks[i], BLOCK, i + 1));
}

CASE(aligned_blocks)
{
    char *p = fill_out(aligned_alloc(2 * SIZE, 2 * SIZE), SIZE, 1);
    CHECK((uintptr_t)p % (2 * SIZE) == 0 && holds(p, SIZE, 1));
}

CASE(malloc_refuses_too_much)
{
    volatile size_t too_much = (size_t)1 << 60;
    char *p = fill_out(malloc(SIZE), SIZE, 1), *volatile refused = malloc(too_much);
    CHECK(!refused && errno == ENOMEM && holds(p, SIZE, 1));
}

static char *aligned_break(void)
{
    char *end = (char *)(((uintptr_t)sbrk(0) + PAGE - 1) & -PAGE);
    CHECK(brk(end) == 0);
    return end;
}

CASE(break_shrinks_then_grows_with_zeros)
{
    char *p = aligned_break();
    CHECK(sbrk(SIZE) == p);
    fill_out(p, SIZE, 1);
    CHECK(brk(p + QUARTER) == 0 && sbrk(0) == p + QUARTER);
    DIES_OF (SIGSEGV)
        holds(p + QUARTER, PAGE, 0);
    CHECK(brk(p + SIZE) == 0 && holds(p, QUARTER, 1) && holds(p + QUARTER, SIZE - QUARTER, 0));
}

CASE(break_through_syscall)
{
    char *p = aligned_break();
    CHECK(syscall(SYS_brk, NULL) == (long)p && syscall(SYS_brk, p + SIZE) == (long)(p + SIZE));
    CHECK(holds(fill_out(p, SIZE, 1), SIZE, 1) && syscall(SYS_brk, p) == (long)p);
}

CASE(break_stops_at_a_mapping)
{
    char *p = aligned_break();
    fill_out(mmap(p + SIZE, SIZE, RW, ANON | MAP_FIXED_NOREPLACE, -1, 0), SIZE, 1);
    FAILS(sbrk(2 * SIZE), ENOMEM);
    FAILS(brk((void *)((uintptr_t)1 << 60)), ENOMEM);
    CHECK(sbrk(0) == p && holds(p + SIZE, SIZE, 1));
}

CASE(break_obeys_the_limit_on_data)
{
    char *p = fill_out(sbrk(SIZE), SIZE, 1);
    CHECK(setrlimit(RLIMIT_DATA, &(struct rlimit){ 64 * SIZE, 64 * SIZE }) == 0);
    FAILS(sbrk(128 * SIZE), ENOMEM);
    CHECK(holds(fill_out(sbrk(SIZE), SIZE, 2), SIZE, 2) && holds(p, SIZE, 1));
}
