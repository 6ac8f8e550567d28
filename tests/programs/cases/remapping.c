/* mremap. */
#include "tests/programs/case.h"

enum { MOVE_TO = MREMAP_MAYMOVE | MREMAP_FIXED };

CASE(grows_in_place)
{
    char *p = fill_out(map(2 * SIZE), 2 * SIZE, 1);
    CHECK(munmap(p + SIZE, SIZE) == 0 && mremap(p, SIZE, 2 * SIZE, 0) == p);
    CHECK(holds(p, SIZE, 1) && holds(p + SIZE, SIZE, 0));
    CHECK(holds(fill_out(p + SIZE, SIZE, 2), SIZE, 2));
}

CASE(shrinks_then_grows_with_zeros)
{
    char *p = evicted(1);
    CHECK(mremap(p, SIZE, QUARTER, 0) == p && mremap(p, QUARTER, SIZE, 0) == p);
    CHECK(holds(p, QUARTER, 1) && holds(p + QUARTER, SIZE - QUARTER, 0));
}

CASE(moves_when_blocked)
{
    char *p = evicted(1);
    FAILS(mremap(p, HALF, SIZE, 0), ENOMEM);
    char *moved = mremap(p, HALF, SIZE, MREMAP_MAYMOVE);
    CHECK(moved != p && holds(moved, HALF, 1) && holds(moved + HALF, HALF, 0));
    CHECK(holds(p + HALF, HALF, seed_at(1, HALF)));
    FAILS(msync(p, PAGE, MS_ASYNC), ENOMEM);
}

CASE(moves_over_evicted_memory)
{
    char *to = fill_out(map(2 * SIZE), 2 * SIZE, 2), *p = evicted(1);
    CHECK(mremap(p, SIZE, 2 * SIZE, MOVE_TO, to) == to);
    CHECK(holds(to, SIZE, 1) && holds(to + SIZE, SIZE, 0));
}

CASE(moves_and_shrinks)
{
    char *to = evicted(2), *p = evicted(1);
    CHECK(mremap(p, SIZE, HALF, MOVE_TO, to) == to);
    CHECK(holds(to, HALF, 1) && holds(to + HALF, HALF, seed_at(2, HALF)));
    CHECK(mmap(p, SIZE, RW, ANON | MAP_FIXED_NOREPLACE, -1, 0) == p && holds(p, SIZE, 0));
}

CASE(moves_to_a_chosen_address_and_back)
{
    char *p = evicted(1), *far = (char *)0x10000000;
    CHECK(mremap(p, SIZE, SIZE, MOVE_TO, far) == far && holds(far, SIZE, 1));
    expect_evicted(far, SIZE);
    CHECK(mremap(far, SIZE, SIZE, MOVE_TO, p) == p && holds(p, SIZE, 1));
}

CASE(leaves_the_old_range_mapped)
{
    char *p = evicted(1), *moved = mremap(p, SIZE, SIZE, MREMAP_MAYMOVE | MREMAP_DONTUNMAP, NULL);
    CHECK(holds(moved, SIZE, 1) && holds(p, SIZE, 0));
    CHECK(holds(fill_out(p, SIZE, 2), SIZE, 2) && holds(moved, SIZE, 1));
}

CASE(keeps_the_protection)
{
    char *to = map(SIZE), *p = evicted(1);
    CHECK(mprotect(p, SIZE, PROT_READ) == 0 && mremap(p, SIZE, SIZE, MOVE_TO, to) == to);
    CHECK(holds(to, SIZE, 1));
    DIES_OF (SIGSEGV)
        fill(to, PAGE, 2);
}

CASE(keeps_the_advice)
{
    char *to = map(SIZE), *p = evicted(1);
    CHECK(madvise(p, SIZE, MADV_WIPEONFORK) == 0 && mremap(p, SIZE, SIZE, MOVE_TO, to) == to);
    IN_CHILD ()
        CHECK(holds(to, SIZE, 0));
    CHECK(holds(to, SIZE, 1));
}

CASE(shared_memory_moves_over_evicted_memory)
{
    char *shared = fill(mmap(NULL, HALF, RW, MAP_SHARED | MAP_ANONYMOUS, -1, 0), HALF, 2), *p = evicted(1);
    CHECK(mremap(shared, 0, HALF, MOVE_TO, p) == p && holds(p, HALF, 2));
    fill(p, HALF, 3);
    push_out();
    CHECK(holds(shared, HALF, 3) && holds(p + HALF, HALF, seed_at(1, HALF)));
}

CASE(neighbours_move_as_one)
{
    /* With a gap above, or the second half could merge with its other neighbour instead. */
    char *to = map(SIZE), *p = vacancy(SIZE + PAGE);
    fill(mmap(p, HALF, RW, ANON | MAP_FIXED, -1, 0), HALF, 1);
    fill(mmap(p + HALF, HALF, RW, ANON | MAP_FIXED, -1, 0), HALF, seed_at(1, HALF));
    expect_evicted(p, SIZE);
    CHECK(mremap(p, SIZE, SIZE, MOVE_TO, to) == to && holds(to, SIZE, 1));
}

CASE(neighbours_meet_again)
{
    char *to = vacancy(SIZE) + 64 * SIZE, *p = evicted(1);
    CHECK(mremap(p, HALF, HALF, MOVE_TO, to) == to);
    CHECK(mremap(p + HALF, HALF, HALF, MOVE_TO, to + HALF) == to + HALF && holds(to, SIZE, 1));
    expect_evicted(to, SIZE);
}

static volatile bool moves_done;

static void *watch_target(void *target)
{
    while (!moves_done)
        CHECK(*(volatile uint64_t *)target != 0);
    return NULL;
}

CASE(reader_of_the_target_sees_old_or_new_bytes)
{
    char *to = fill(map(4 * PAGE), 4 * PAGE, 1);
    pthread_t reader = start_thread(watch_target, to);
    for (uint64_t seed = 2; seed < 8; seed++) {
        char *p = fill(map(4 * PAGE), 4 * PAGE, seed);
        push_out();
        CHECK(mremap(p, 4 * PAGE, 4 * PAGE, MOVE_TO, to) == to && holds(to, 4 * PAGE, seed));
    }
    moves_done = true;
    join(reader);
}

/* Linux 6.17 moves several mappings at once, holes and all. Earlier ones refuse. */
CASE(several_mappings_move_at_once)
{
    char *to = evicted(2), *p = evicted(1);
    CHECK(munmap(p + QUARTER, QUARTER) == 0 && mprotect(p, PAGE, PROT_READ) == 0);
    char *now = mremap(p, SIZE, SIZE, MOVE_TO, to);
    CHECK(now == to || errno == EFAULT);
    CHECK(now != to || holds(to + QUARTER, QUARTER, seed_at(2, QUARTER)));
    now = now == to ? to : p;
    CHECK(holds(now, QUARTER, 1) && holds(now + HALF, HALF, seed_at(1, HALF)));
}

CASE(moves_in_a_child_only)
{
    char *to = map(SIZE), *p = evicted(1);
    IN_CHILD ()
        CHECK(mremap(p, SIZE, SIZE, MOVE_TO, to) == to && holds(to, SIZE, 1));
    CHECK(holds(p, SIZE, 1) && holds(to, SIZE, 0));
}

CASE(mremap_errors)
{
    char *p = evicted(1);
    FAILS(mremap(p + 1, PAGE, SIZE, MREMAP_MAYMOVE), EINVAL);
    FAILS(mremap(p, SIZE, 0, MREMAP_MAYMOVE), EINVAL);
    FAILS(mremap(p, 0, SIZE, MREMAP_MAYMOVE), EINVAL);
    FAILS(mremap(p, SIZE, SIZE, 0x100), EINVAL);
    FAILS(mremap(p, PAGE, PAGE, MREMAP_FIXED, p + HALF), EINVAL);
    FAILS(mremap(p, HALF, HALF, MOVE_TO, p + PAGE), EINVAL);
    FAILS(mremap(p, PAGE, PAGE, MOVE_TO, p + HALF + 1), EINVAL);
    FAILS(mremap(p, PAGE, SIZE, MREMAP_MAYMOVE | MREMAP_DONTUNMAP, NULL), EINVAL);
    FAILS(mremap(vacancy(PAGE), PAGE, SIZE, MREMAP_MAYMOVE), EFAULT);
    CHECK(mremap(p, SIZE, (size_t)1 << 60, MREMAP_MAYMOVE) == MAP_FAILED);
    CHECK(mprotect(p + HALF, PAGE, PROT_READ) == 0);
    FAILS(mremap(p, SIZE, 2 * SIZE, MREMAP_MAYMOVE), EFAULT);
    CHECK(holds(p, SIZE, 1));
}

CASE(through_syscall)
{
    char *to = map(SIZE), *p = evicted(1);
    CHECK(syscall(SYS_mremap, p, SIZE, SIZE, MOVE_TO, to) == (long)to && holds(to, SIZE, 1));
}

/* Growing fails with EFAULT across two mappings. The place is blocked, so one mapping gives ENOMEM. */
static bool is_one_mapping(char *p, size_t bytes)
{
    CHECK(mremap(p, bytes, bytes + PAGE, 0) == MAP_FAILED && (errno == EFAULT || errno == ENOMEM));
    return errno == ENOMEM;
}

/* An untouched range that moves merges with its neighbour, which here is the range that it leaves. */
CASE(untouched_range_moves_next_door_and_leaves_paged_memory)
{
    char *p = mmap((char *)0x10000000, 3 * SIZE, RW, ANON | MAP_FIXED_NOREPLACE, -1, 0);
    CHECK(mremap(p, SIZE, SIZE, MOVE_TO | MREMAP_DONTUNMAP, p + SIZE) == p + SIZE);
    CHECK(holds(fill_out(p, SIZE, 1), SIZE, 1));
}

CASE(advice_splits_a_mapping)
{
    char *p = evicted(1);
    CHECK(madvise(p, QUARTER, MADV_SEQUENTIAL) == 0 && !is_one_mapping(p, HALF));
    CHECK(madvise(p, QUARTER, MADV_NORMAL) == 0 && is_one_mapping(p, HALF));
}

CASE(move_between_neighbours_with_other_advice)
{
    char *p = evicted(1), *place = fill_out(map(3 * SIZE), 3 * SIZE, 2), *fresh = map(SIZE);
    CHECK(madvise(place, SIZE, MADV_SEQUENTIAL) == 0 && madvise(fresh, SIZE, MADV_SEQUENTIAL) == 0);
    CHECK(mremap(fresh, SIZE, SIZE, MOVE_TO, place + SIZE) == place + SIZE && holds(place + SIZE, SIZE, 0));
    CHECK(mremap(p, SIZE, SIZE, MOVE_TO, place + SIZE) == place + SIZE && holds(place + SIZE, SIZE, 1));
    CHECK(holds(place, SIZE, 2) && holds(place + 2 * SIZE, SIZE, seed_at(2, 2 * SIZE)));
}

/* On Linux 6.12 and before, this fails only once the target and the source's tail are unmapped. */
CASE(fork_after_a_move_that_failed_halfway)
{
    char *to = fill(mmap((char *)0x10000000, HALF, RW, ANON | MAP_FIXED_NOREPLACE, -1, 0), HALF, 2);
    char *p = evicted(1);
    CHECK(mprotect(p, PAGE, PROT_READ) == 0);
    FAILS(mremap(p, SIZE, HALF, MOVE_TO, to), EFAULT);
    IN_CHILD ()
        CHECK(holds(p, HALF, 1));
}
