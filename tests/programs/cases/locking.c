/* mlock and its relatives. Locked pages are resident, as they are natively. */
#include <sys/resource.h>

#include "tests/programs/case.h"

#define LOCKED (16 * PAGE)

static bool stays_resident(const char *start, size_t bytes)
{
    push_out();
    return resident_pages(start, bytes) == bytes / PAGE;
}

static void need_unlimited_locks(void)
{
    NEEDS(geteuid() == 0, "root");
}

CASE(lock_loads_and_keeps)
{
    char *p = evicted(1);
    CHECK(mlock(p + 1, LOCKED - 2) == 0 && stays_resident(p, LOCKED) && holds(p, SIZE, 1));
    CHECK(status_field("VmLck") == LOCKED / 1024);
    CHECK(munlock(p, LOCKED) == 0 && status_field("VmLck") == 0);
    push_out();
    expect_evicted(p, LOCKED);
    CHECK(holds(p, SIZE, 1));
}

CASE(lock_more_than_the_capacity)
{
    char *p = evicted(1);
    CHECK(syscall(SYS_mlock, p, SIZE) == 0 && stays_resident(p, SIZE) && holds(p, SIZE, 1));
    CHECK(syscall(SYS_munlock, p, SIZE) == 0);
    push_out();
    expect_evicted(p, SIZE);
    CHECK(holds(p, SIZE, 1));
}

CASE(lock_on_fault)
{
    char *p = map(SIZE);
    CHECK(mlock2(p, SIZE, MLOCK_ONFAULT) == 0 && resident_pages(p, SIZE) == 0);
    CHECK(stays_resident(fill(p, LOCKED, 1), LOCKED) && holds(p, LOCKED, 1));
}

CASE(mapped_locked)
{
    char *p = mmap(NULL, LOCKED, RW, ANON | MAP_LOCKED, -1, 0);
    CHECK(stays_resident(p, LOCKED) && holds(p, LOCKED, 0) && status_field("VmLck") == LOCKED / 1024);
}

CASE(read_only_pages_locked)
{
    char *p = evicted(1);
    CHECK(mprotect(p, SIZE, PROT_READ) == 0 && mlock(p, LOCKED) == 0);
    CHECK(stays_resident(p, LOCKED) && holds(p, SIZE, 1));
}

CASE(lock_moves_and_grows_with_the_mapping)
{
    char *p = evicted(1);
    CHECK(mlock(p, LOCKED) == 0);
    p = mremap(p, LOCKED, 2 * LOCKED, MREMAP_MAYMOVE);
    CHECK(stays_resident(p, 2 * LOCKED) && holds(p, LOCKED, 1) && holds(p + LOCKED, LOCKED, 0));
}

CASE(lock_ends_with_the_mapping)
{
    char *p = evicted(1);
    CHECK(mlock(p, SIZE) == 0);
    CHECK(holds(fill_out(mmap(p, SIZE, RW, ANON | MAP_FIXED, -1, 0), SIZE, 2), SIZE, 2));
}

CASE(child_inherits_no_lock)
{
    char *p = evicted(1);
    CHECK(mlock(p, HALF) == 0);
    IN_CHILD () {
        push_out();
        expect_evicted(p, HALF);
        CHECK(status_field("VmLck") == 0 && holds(p, SIZE, 1));
    }
    CHECK(stays_resident(p, HALF));
}

CASE(lock_all_current)
{
    need_unlimited_locks();
    char *p = evicted(1);
    CHECK(mlockall(MCL_CURRENT) == 0);
    char *later = evicted(2);
    CHECK(resident_pages(p, SIZE) == SIZE / PAGE && holds(p, SIZE, 1) && holds(later, SIZE, 2));
    CHECK(munlockall() == 0);
    push_out();
    expect_evicted(p, SIZE);
    CHECK(holds(p, SIZE, 1));
}

CASE(lock_all_future)
{
    need_unlimited_locks();
    char *p = evicted(1);
    CHECK(syscall(SYS_mlockall, MCL_FUTURE) == 0);
    char *later = map(HALF), *heap = sbrk(LOCKED);
    CHECK(stays_resident(later, HALF) && holds(p, SIZE, 1));
    CHECK(stays_resident(heap, LOCKED));
    expect_evicted(p, SIZE);
    IN_CHILD ()
        CHECK(holds(evicted(2), SIZE, 2));
    CHECK(syscall(SYS_munlockall) == 0 && holds(evicted(3), SIZE, 3));
}

CASE(lock_all_on_fault)
{
    need_unlimited_locks();
    char *p = evicted(1);
    CHECK(mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT) == 0);
    char *later = map(SIZE);
    CHECK(resident_pages(later, SIZE) == 0 && holds(fill(later, SIZE, 2), SIZE, 2) && holds(p, SIZE, 1));
    CHECK(resident_pages(later, SIZE) == SIZE / PAGE && resident_pages(p, SIZE) == SIZE / PAGE);
}

static volatile bool all_locked;

static void *grow_until_locked(void *p)
{
    for (size_t bytes = PAGE; !all_locked; bytes += PAGE) {
        p = mremap(p, bytes, bytes + PAGE, MREMAP_MAYMOVE);
        CHECK(holds(p, PAGE, 2) && usleep(200) == 0);
    }
    return NULL;
}

CASE(lock_all_while_another_thread_grows_a_mapping)
{
    need_unlimited_locks();
    char *p = fill_out(map(4 * SIZE), 4 * SIZE, 1);
    pthread_t thread = start_thread(grow_until_locked, fill(map(PAGE), PAGE, 2));
    CHECK(usleep(2000) == 0 && mlockall(MCL_CURRENT) == 0);
    all_locked = true;
    join(thread);
    CHECK(holds(p, 4 * SIZE, 1));
}

CASE(limit_on_locked_memory)
{
    char *p = evicted(1);
    CHECK(setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){ LOCKED, LOCKED }) == 0);
    CHECK(geteuid() || setuid(NOBODY) == 0);
    FAILS(mlock(p, SIZE), ENOMEM);
    FAILS(mlockall(MCL_CURRENT), ENOMEM);
    FAILS(mmap(NULL, SIZE, RW, ANON | MAP_LOCKED, -1, 0), EAGAIN);
    FAILS(mmap(p, SIZE, RW, ANON | MAP_LOCKED | MAP_FIXED, -1, 0), EAGAIN);
    CHECK(mlock(p, LOCKED) == 0 && holds(p, SIZE, 1));
    expect_evicted(p, SIZE);
}

/* The pager's own memory must not use up the program's allowance. */
CASE(lock_all_within_the_usual_limit)
{
    char *p = evicted(1);
    NEEDS(setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){ 8 * SIZE, 8 * SIZE }) == 0, "ulimit -l 8192");
    CHECK(geteuid() || setuid(NOBODY) == 0);
    CHECK(mlockall(MCL_FUTURE) == 0);
    CHECK(stays_resident(map(SIZE), SIZE) && holds(p, SIZE, 1));
}

CASE(mlock_errors)
{
    char *p = evicted(1);
    FAILS(mlock(vacancy(PAGE), PAGE), ENOMEM);
    FAILS(munlock(vacancy(PAGE), PAGE), ENOMEM);
    FAILS(mlock2(p, PAGE, 0x100), EINVAL);
    FAILS(mlockall(0), EINVAL);
    FAILS(mlockall(MCL_ONFAULT), EINVAL);
    CHECK(mlock(p, 0) == 0 && holds(p, SIZE, 1));
}

/* How much a failed call has locked is left open. */
CASE(lock_across_a_hole)
{
    char *p = evicted(1);
    CHECK(munmap(p + HALF, PAGE) == 0 && mlock(p, HALF) == 0);
    FAILS(munlock(p, SIZE), ENOMEM);
    CHECK(munlock(p, HALF) == 0);
    push_out();
    expect_evicted(p, HALF);
    FAILS(mlock(p, SIZE), ENOMEM);
    CHECK(holds(p, HALF, 1));
    push_out();
    CHECK(holds(p, HALF, 1));
}
