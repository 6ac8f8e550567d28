/* System calls that pass through no library, as Go, liburing and sanitizers make them. */
#include "tests/programs/case.h"

static long raw(long number, const void *a, size_t b, long c, long d, long e)
{
    register long r10 __asm__("r10") = d, r8 __asm__("r8") = e, r9 __asm__("r9") = 0;
    __asm__ volatile("syscall"
                     : "+a"(number)
                     : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9)
                     : "rcx", "r11", "memory");
    return number;
}

CASE(fork_keeps_evicted_pages)
{
    char *p = evicted(1);
    IN_PROCESS (raw(SYS_clone, (void *)SIGCHLD, 0, 0, 0, 0))
        CHECK(holds(p, SIZE, 1));
}

CASE(dontneed_gives_zeros)
{
    char *p = evicted(2);
    CHECK(raw(SYS_madvise, p, SIZE, MADV_DONTNEED, 0, 0) == 0 && holds(p, SIZE, 0));
}

CASE(mremap_moves_evicted_pages)
{
    char *p = evicted(3), *to = map(2 * SIZE);
    CHECK(raw(SYS_mremap, p, SIZE, 2 * SIZE, MREMAP_MAYMOVE | MREMAP_FIXED, (long)to) == (long)to);
    CHECK(holds(to, SIZE, 3) && holds(to + SIZE, SIZE, 0));
}

CASE(mmap_replaces_evicted_pages)
{
    char *p = evicted(4);
    CHECK(raw(SYS_mmap, p, SIZE, RW, ANON | MAP_FIXED, -1) == (long)p && holds(p, SIZE, 0));
    CHECK(holds(fill_out(p, SIZE, 5), SIZE, 5));
}

CASE(mmap_is_paged)
{
    CHECK(holds(fill_out((char *)raw(SYS_mmap, NULL, SIZE, RW, ANON, -1), SIZE, 6), SIZE, 6));
}

CASE(brk_is_paged)
{
    char *start = (char *)raw(SYS_brk, NULL, 0, 0, 0, 0);
    CHECK(raw(SYS_brk, start + SIZE, 0, 0, 0, 0) == (long)(start + SIZE));
    CHECK(holds(fill_out(start, SIZE, 7), SIZE, 7));
}

static void *drop_with_all_signals_blocked(void *p)
{
    uint64_t all = UINT64_MAX, mask = 0;
    CHECK(syscall(SYS_rt_sigprocmask, SIG_SETMASK, &all, NULL, sizeof all) == 0);
    CHECK(raw(SYS_madvise, p, SIZE, MADV_DONTNEED, 0, 0) == 0);
    CHECK(syscall(SYS_rt_sigprocmask, SIG_SETMASK, NULL, &mask, sizeof all) == 0 && mask >> (SIGSYS - 1) & 1);
    return p;
}

CASE(from_a_thread_that_blocks_all_signals)
{
    CHECK(holds(join(start_thread(drop_with_all_signals_blocked, evicted(8))), SIZE, 0));
}

CASE(from_generated_code)
{
    /* mov $SYS_madvise, %eax; syscall; ret */
    static const unsigned char code[] = { 0xb8, SYS_madvise, 0, 0, 0, 0x0f, 0x05, 0xc3 };
    char *page = mmap(NULL, PAGE, RW | PROT_EXEC, ANON, -1, 0);
    long (*advise)(void *, size_t, int) = (long (*)(void *, size_t, int))memcpy(page, code, sizeof code);
    char *p = evicted(9);
    CHECK(advise(p, SIZE, MADV_DONTNEED) == 0 && holds(p, SIZE, 0));
}

/* The site is rewritten for the calls that need nothing, and must still show the gate the others. */
CASE(from_a_busy_site)
{
    char *p = evicted(10);
    for (int i = 0; i < 1000; i++)
        CHECK(syscall(SYS_getpid) == getpid());
    CHECK(syscall(SYS_madvise, p, SIZE, MADV_DONTNEED) == 0 && holds(p, SIZE, 0));
}
