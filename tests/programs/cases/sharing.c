/* Shared and file mappings keep their meaning, beside and on top of paged memory. */
#include <sys/shm.h>

#include "tests/programs/case.h"

static int file_holding(uint64_t seed)
{
    int file = scratch_file(0);
    CHECK(write(file, evicted(seed), SIZE) == SIZE);
    return file;
}

CASE(shared_anonymous_memory)
{
    char *shared = fill(mmap(NULL, SIZE, RW, MAP_SHARED | MAP_ANONYMOUS, -1, 0), SIZE, 1);
    push_out();
    IN_CHILD () {
        fill(shared, SIZE, 2);
        push_out();
    }
    CHECK(madvise(shared, SIZE, MADV_DONTNEED) == 0 && holds(shared, SIZE, 2));
    CHECK(madvise(shared, SIZE, MADV_REMOVE) == 0 && holds(shared, SIZE, 0));
}

CASE(shared_file_over_evicted_memory)
{
    int file = file_holding(2);
    char *p = evicted(1), page[PAGE];
    CHECK(mmap(p, HALF, RW, MAP_SHARED | MAP_FIXED, file, 0) == p && holds(p, HALF, 2));
    fill(p, HALF, 3);
    push_out();
    CHECK(pread(file, page, PAGE, 0) == PAGE && holds(page, PAGE, 3));
    CHECK(holds(p + HALF, HALF, seed_at(1, HALF)));
}

CASE(private_file_over_evicted_memory)
{
    int file = file_holding(2);
    char *p = evicted(1);
    CHECK(mmap(p, SIZE, RW, MAP_PRIVATE | MAP_FIXED, file, 0) == p);
    fill(p, SIZE, 3);
    push_out();
    CHECK(holds(p, SIZE, 3) && madvise(p, SIZE, MADV_DONTNEED) == 0 && holds(p, SIZE, 2));
}

CASE(anonymous_memory_over_a_file)
{
    char *view = mmap(NULL, SIZE, RW, MAP_SHARED, file_holding(2), 0);
    CHECK(mmap(view, SIZE, RW, ANON | MAP_FIXED, -1, 0) == view && holds(view, SIZE, 0));
    CHECK(holds(fill_out(view, SIZE, 1), SIZE, 1));
}

CASE(dontneed_across_kinds)
{
    int file = file_holding(2);
    char *p = evicted(1);
    CHECK(mmap(p + QUARTER, QUARTER, RW, MAP_SHARED | MAP_FIXED, file, 0) == p + QUARTER);
    CHECK(madvise(p, SIZE, MADV_DONTNEED) == 0);
    CHECK(holds(p, QUARTER, 0) && holds(p + QUARTER, QUARTER, 2) && holds(p + HALF, HALF, 0));
}

CASE(ring_buffer_of_two_views)
{
    int file = memfd_create("ring", 0);
    char *p = evicted(1);
    CHECK(ftruncate(file, HALF) == 0 && mmap(p, HALF, RW, MAP_SHARED | MAP_FIXED, file, 0) == p);
    CHECK(mmap(p + HALF, HALF, RW, MAP_SHARED | MAP_FIXED, file, 0) == p + HALF);
    fill(p, HALF, 2);
    push_out();
    CHECK(holds(p + HALF, HALF, 2));
}

CASE(past_the_end_of_a_file)
{
    char *p = evicted(1);
    CHECK(mmap(p, SIZE, RW, MAP_SHARED | MAP_FIXED, scratch_file(0), 0) == p);
    DIES_OF (SIGBUS)
        holds(p, PAGE, 0);
}

CASE(private_mapping_of_dev_zero)
{
    char *p = fill(mmap(NULL, SIZE, RW, MAP_PRIVATE, open("/dev/zero", O_RDWR), 0), SIZE, 1);
    push_out();
    CHECK(holds(p, SIZE, 1) && madvise(p, SIZE, MADV_DONTNEED) == 0 && holds(p, SIZE, 0));
}

CASE(segment_over_evicted_memory)
{
    int segment = shmget(IPC_PRIVATE, HALF, 0600);
    char *view = shmat(segment, NULL, 0);
    CHECK(shmctl(segment, IPC_RMID, NULL) == 0);
    fill(view, HALF, 2);
    char *p = evicted(1);
    FAILS(shmat(segment, p, 0), EINVAL);
    FAILS(shmat(-1, p, SHM_REMAP), EINVAL);
    CHECK(holds(p, SIZE, 1) && shmat(segment, p + 1, SHM_REMAP | SHM_RND) == p && holds(p, HALF, 2));
    fill(p, HALF, 3);
    push_out();
    CHECK(holds(view, HALF, 3) && holds(p + HALF, HALF, seed_at(1, HALF)) && shmdt(p) == 0);
    CHECK(mmap(p, HALF, RW, ANON | MAP_FIXED_NOREPLACE, -1, 0) == p && holds(p, HALF, 0));
}

CASE(new_memory_avoids_a_shared_mapping_in_a_hole)
{
    char *hole = vacancy(SIZE);
    char *shared = fill(mmap(hole, SIZE, RW, MAP_SHARED | MAP_ANONYMOUS, -1, 0), SIZE, 2);
    CHECK(shared == hole && holds(evicted(1), SIZE, 1) && holds(shared, SIZE, 2));
}

static volatile bool remapping_is_over;

static void *read_meanwhile(void *view)
{
    while (!remapping_is_over)
        CHECK(holds(view, sizeof(uint64_t), 2));
    return NULL;
}

CASE(private_view_is_replaced_while_another_thread_reads)
{
    int file = file_holding(2);
    char *view = mmap(NULL, PAGE, RW, MAP_PRIVATE, file, 0);
    pthread_t reader = start_thread(read_meanwhile, view);
    for (int round = 0; round < 100; round++)
        CHECK(mmap(view, PAGE, RW, MAP_PRIVATE | MAP_FIXED, file, 0) == view && holds(view, PAGE, 2));
    remapping_is_over = true;
    join(reader);
}
