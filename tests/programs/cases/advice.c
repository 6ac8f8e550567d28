/* madvise, posix_madvise and process_madvise. */
#include <sys/uio.h>

#include "tests/programs/case.h"

/* Newer than some systems' headers. */
enum { DONTNEED_LOCKED = 24, COLLAPSE = 25, GUARD_INSTALL = 102, GUARD_REMOVE = 103 };

#define HUGE_PAGE ((size_t)2 << 20)

CASE(dontneed_gives_zeros)
{
    char *p = evicted(1);
    CHECK(madvise(p + QUARTER, SIZE - QUARTER - 1, MADV_DONTNEED) == 0);
    CHECK(holds(p, QUARTER, 1) && holds(p + QUARTER, SIZE - QUARTER, 0));
    CHECK(holds(fill_out(p, SIZE, 2), SIZE, 2));
}

CASE(dontneed_goes_past_a_hole)
{
    char *p = evicted(1);
    CHECK(munmap(p + QUARTER, QUARTER) == 0);
    FAILS(syscall(SYS_madvise, p, SIZE, MADV_DONTNEED), ENOMEM);
    CHECK(holds(p, QUARTER, 0) && holds(p + HALF, HALF, 0));
}

CASE(dontneed_stops_at_a_lock)
{
    char *p = evicted(1);
    CHECK(mlock(p + HALF, PAGE) == 0);
    FAILS(madvise(p, SIZE, MADV_DONTNEED), EINVAL);
    CHECK(holds(p, HALF, 0) && holds(p + HALF, HALF, seed_at(1, HALF)));
    NEEDS(madvise(p, SIZE, DONTNEED_LOCKED) == 0, "MADV_DONTNEED_LOCKED (Linux 5.18)");
    CHECK(holds(p, SIZE, 0));
}

CASE(dontneed_of_inaccessible_pages)
{
    char *p = evicted(1);
    CHECK(mprotect(p, SIZE, PROT_NONE) == 0 && madvise(p, SIZE, MADV_DONTNEED) == 0);
    CHECK(mprotect(p, SIZE, RW) == 0 && holds(p, SIZE, 0));
}

CASE(free_gives_old_bytes_or_zeros_and_keeps_later_writes)
{
    char *p = evicted(1);
    CHECK(madvise(p, SIZE, MADV_FREE) == 0);
    fill(p + HALF, HALF, 2);
    for (size_t at = 0; at < HALF; at += PAGE)
        CHECK(holds(p + at, PAGE, seed_at(1, at)) || holds(p + at, PAGE, 0));
    push_out();
    CHECK(holds(p + HALF, HALF, 2));
}

CASE(dontfork_and_dofork)
{
    char *p = evicted(1);
    CHECK(madvise(p, SIZE, MADV_DONTFORK) == 0 && madvise(p + QUARTER, HALF, MADV_DOFORK) == 0);
    IN_CHILD () {
        FAILS(msync(p, PAGE, MS_ASYNC), ENOMEM);
        CHECK(mmap(p, QUARTER, RW, ANON | MAP_FIXED_NOREPLACE, -1, 0) == p && holds(p, QUARTER, 0));
        CHECK(holds(p + QUARTER, HALF, seed_at(1, QUARTER)));
    }
    CHECK(holds(p, SIZE, 1));
}

CASE(wipeonfork_and_keeponfork)
{
    char *p = evicted(1);
    CHECK(madvise(p, SIZE, MADV_WIPEONFORK) == 0 && madvise(p, QUARTER, MADV_KEEPONFORK) == 0);
    IN_CHILD () {
        CHECK(holds(p, QUARTER, 1) && holds(p + QUARTER, SIZE - QUARTER, 0));
        fill_out(p, SIZE, 2);
        IN_CHILD ()
            CHECK(holds(p, QUARTER, 2) && holds(p + HALF, HALF, 0));
    }
    CHECK(holds(p, SIZE, 1));
}

CASE(new_mapping_forgets_the_advice)
{
    char *p = map(SIZE);
    CHECK(madvise(p, HALF, MADV_WIPEONFORK) == 0 && madvise(p + HALF, HALF, MADV_DONTFORK) == 0);
    fill_out(mmap(p, SIZE, RW, ANON | MAP_FIXED, -1, 0), SIZE, 1);
    IN_CHILD ()
        CHECK(holds(p, SIZE, 1));
}

CASE(huge_pages)
{
    char *p = (char *)(((uintptr_t)map(2 * HUGE_PAGE) + HUGE_PAGE - 1) & -HUGE_PAGE);
    NEEDS(madvise(p, HUGE_PAGE, MADV_HUGEPAGE) == 0, "transparent huge pages");
    fill_out(p, SIZE, 1);
    madvise(p, HUGE_PAGE, COLLAPSE); /* The kernel may refuse, for want of a huge page. */
    expect_evicted(p, HUGE_PAGE);
    CHECK(holds(p, SIZE, 1) && holds(p + SIZE, PAGE, 0));
    CHECK(madvise(p, HUGE_PAGE, MADV_NOHUGEPAGE) == 0 && holds(p, SIZE, 1));
}

CASE(hints_change_nothing)
{
    static const int hints[] = { MADV_RANDOM, MADV_SEQUENTIAL, MADV_NORMAL,   MADV_WILLNEED,
                                 MADV_COLD,   MADV_PAGEOUT,    MADV_DONTDUMP, MADV_DODUMP };
    char *p = evicted(1);
    for (size_t i = 0; i < sizeof hints / sizeof *hints; i++)
        CHECK(madvise(p + i * PAGE, SIZE - i * PAGE, hints[i]) == 0);
    CHECK(posix_madvise(p, SIZE, POSIX_MADV_DONTNEED) == 0 && posix_madvise(p + 1, 1, 12345) == EINVAL);
    CHECK(holds(p, SIZE, 1));
    expect_evicted(p, SIZE);
}

CASE(mergeable)
{
    char *p = evicted(1);
    NEEDS(madvise(p, SIZE, MADV_MERGEABLE) == 0, "a kernel with KSM");
    CHECK(holds(fill_out(p, SIZE, 2), SIZE, 2));
    CHECK(madvise(p, SIZE, MADV_UNMERGEABLE) == 0 && holds(p, SIZE, 2));
}

CASE(populate_reads_evicted_pages_back)
{
    char *p = evicted(1);
    NEEDS(madvise(p, SIZE, MADV_POPULATE_READ) == 0, "MADV_POPULATE_READ (Linux 5.14)");
    CHECK(madvise(p, SIZE, MADV_POPULATE_WRITE) == 0 && holds(p, SIZE, 1));
    expect_evicted(p, SIZE);
}

CASE(guard_regions)
{
    char *p = evicted(1), *last = p + SIZE - PAGE;
    NEEDS(madvise(p, PAGE, GUARD_INSTALL) == 0, "guard regions (Linux 6.13)");
    CHECK(madvise(last, PAGE, GUARD_INSTALL) == 0);
    push_out();
    DIES_OF (SIGSEGV)
        holds(p, PAGE, 0);
    CHECK(madvise(p, SIZE, GUARD_REMOVE) == 0 && holds(p, PAGE, 0) && holds(last, PAGE, 0));
    CHECK(holds(p + PAGE, SIZE - 2 * PAGE, seed_at(1, PAGE)));
}

CASE(guard_stands_in_the_way_of_a_scan)
{
    char *p = map(SIZE);
    NEEDS(madvise(p + HALF + PAGE, PAGE, GUARD_INSTALL) == 0, "guard regions (Linux 6.13)");
    CHECK(holds(fill_out(p, HALF + PAGE, 1), HALF + PAGE, 1));
    FAILS(write(scratch_file(0), p + HALF + PAGE, 1), EFAULT);
}

CASE(madvise_errors)
{
    char *p = evicted(1);
    FAILS(madvise(p + 1, PAGE, MADV_DONTNEED), EINVAL);
    FAILS(madvise(p, SIZE_MAX, MADV_DONTNEED), EINVAL);
    FAILS(madvise(p, SIZE_MAX - 2 * PAGE, MADV_DONTNEED), EINVAL);
    FAILS(madvise(p, PAGE, 12345), EINVAL);
    FAILS(madvise(p, SIZE, MADV_REMOVE), EINVAL);
    FAILS(madvise(vacancy(PAGE), PAGE, MADV_DONTNEED), ENOMEM);
    CHECK(madvise(p, 0, MADV_DONTNEED) == 0 && holds(p, SIZE, 1));
}

static long advise_process(pid_t pid, const struct iovec *ranges, size_t count, int advice)
{
    return syscall(SYS_process_madvise, (int)syscall(SYS_pidfd_open, pid, 0), ranges, count, advice, 0);
}

CASE(process_madvise_on_itself)
{
    char *p = evicted(1);
    struct iovec ranges[] = { { p, QUARTER }, { p + 3 * QUARTER, QUARTER }, { p + 1, PAGE } };
    NEEDS(advise_process(getpid(), ranges, 3, MADV_DONTNEED) == HALF, "process_madvise of Linux 6.13");
    CHECK(holds(p, QUARTER, 0) && holds(p + QUARTER, HALF, seed_at(1, QUARTER)));
    CHECK(holds(p + 3 * QUARTER, QUARTER, 0));
    FAILS(advise_process(getpid(), (struct iovec *)vacancy(PAGE), 1, MADV_DONTNEED), EFAULT);
}

CASE(process_madvise_on_its_parent)
{
    char *p = evicted(1);
    NEEDS(geteuid() == 0, "root");
    IN_CHILD () {
        FAILS(advise_process(getppid(), &(struct iovec){ p, SIZE }, 1, MADV_DONTNEED), EINVAL);
        CHECK(advise_process(getppid(), &(struct iovec){ p, SIZE }, 1, MADV_PAGEOUT) == SIZE ||
              errno == EPERM);
        CHECK(holds(p, SIZE, 1));
    }
    CHECK(holds(p, SIZE, 1));
}
