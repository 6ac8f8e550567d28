/* mmap and munmap of private anonymous memory. */
#include <sys/prctl.h>

#include "tests/programs/case.h"

#define TERABYTE ((size_t)1 << 40)

CASE(read_before_written)
{
    char *p = map(SIZE);
    CHECK(holds(p, SIZE, 0));
    CHECK(holds(fill_out(p, SIZE, 1), SIZE, 1));
}

CASE(fixed_between_memtides_own_areas)
{
    for (size_t address = 29 * TERABYTE + TERABYTE / 2; address < 32 * TERABYTE; address += TERABYTE) {
        char *p = mmap((void *)address, SIZE, RW, ANON | MAP_FIXED, -1, 0);
        CHECK(p == (char *)address && holds(fill_out(p, SIZE, 1), SIZE, 1) && munmap(p, SIZE) == 0);
    }
}

CASE(overwritten_with_zeros)
{
    CHECK(holds(fill_out(evicted(1), SIZE, 0), SIZE, 0));
}

CASE(one_byte_changed_in_each_clean_page)
{
    char *p = evicted(1);
    for (int round = 0; round < 2; round++)
        for (size_t page = 0; page < SIZE / PAGE; page++)
            ((volatile char *)p)[page * PAGE + page * 16] ^= 1;
    CHECK(holds(p, SIZE, 1));
}

CASE(length_is_rounded_up)
{
    char *p = fill_out(map(SIZE - PAGE + 1), SIZE, 1);
    CHECK(munmap(p, 1) == 0 && holds(p + PAGE, SIZE - PAGE, seed_at(1, PAGE)));
}

CASE(fixed_replaces_the_middle)
{
    char *p = evicted(1);
    CHECK(mmap(p + QUARTER, HALF, RW, ANON | MAP_FIXED, -1, 0) == p + QUARTER);
    CHECK(holds(p, QUARTER, 1) && holds(p + QUARTER, HALF, 0));
    CHECK(holds(p + 3 * QUARTER, QUARTER, seed_at(1, 3 * QUARTER)));
}

CASE(fixed_noreplace_keeps_what_is_there)
{
    char *p = evicted(1);
    FAILS(mmap(p, PAGE, RW, ANON | MAP_FIXED_NOREPLACE, -1, 0), EEXIST);
    CHECK(munmap(p + HALF, HALF) == 0);
    CHECK(mmap(p + HALF, HALF, RW, ANON | MAP_FIXED_NOREPLACE, -1, 0) == p + HALF);
    CHECK(holds(p, HALF, 1) && holds(p + HALF, HALF, 0));
}

CASE(fixed_at_chosen_addresses)
{
    static const uintptr_t addresses[] = { 0x10000000, 0x100000000000, 0x400000000000, 0x600000000000 };
    for (size_t i = 0; i < sizeof addresses / sizeof *addresses; i++) {
        char *p = mmap((void *)addresses[i], SIZE, RW, ANON | MAP_FIXED_NOREPLACE, -1, 0);
        CHECK(p == (char *)addresses[i] && holds(fill_out(p, SIZE, 1), SIZE, 1));
    }
}

CASE(free_hint_is_honoured)
{
    char *hint = (char *)0xc000000000;
    CHECK(mmap(hint, SIZE, RW, ANON, -1, 0) == hint && holds(fill_out(hint, SIZE, 1), SIZE, 1));
}

CASE(taken_hint_is_not)
{
    char *p = evicted(1), *other = mmap(p, SIZE, RW, ANON, -1, 0);
    CHECK(other != p && holds(other, SIZE, 0) && holds(p, SIZE, 1));
}

CASE(low_addresses)
{
    char *p = fill_out(mmap(NULL, SIZE, RW, ANON | MAP_32BIT, -1, 0), SIZE, 1);
    CHECK((uintptr_t)p < 1UL << 31 && holds(p, SIZE, 1));
}

CASE(populated)
{
    char *small = mmap(NULL, 8 * PAGE, RW, ANON | MAP_POPULATE, -1, 0);
    CHECK(resident_pages(small, 8 * PAGE) == 8);
    char *p = mmap(NULL, SIZE, RW, ANON | MAP_POPULATE, -1, 0);
    expect_evicted(p, SIZE);
    CHECK(holds(p, SIZE, 0) && holds(fill_out(p, SIZE, 1), SIZE, 1));
}

CASE(marked_as_a_stack)
{
    CHECK(holds(fill_out(mmap(NULL, SIZE, RW, ANON | MAP_STACK, -1, 0), SIZE, 1), SIZE, 1));
}

CASE(grows_down)
{
    char *top = (char *)0x600000000000;
    CHECK(mmap(top, PAGE, RW, ANON | MAP_GROWSDOWN | MAP_FIXED_NOREPLACE, -1, 0) == top);
    for (size_t page = 0; page < 16; page++)
        fill(top - page * PAGE, PAGE, page + 1);
    push_out();
    for (size_t page = 0; page < 16; page++)
        CHECK(holds(top - page * PAGE, PAGE, page + 1));
}

CASE(descriptor_of_anonymous_mapping_is_ignored)
{
    CHECK(holds(fill_out(mmap(NULL, SIZE, RW, ANON, 12345, 0), SIZE, 1), SIZE, 1));
}

CASE(reserve_then_commit)
{
    char *space = mmap(NULL, TERABYTE, PROT_NONE, ANON | MAP_NORESERVE, -1, 0), *p = space + TERABYTE / 2;
    CHECK(space != MAP_FAILED && mmap(p, SIZE, RW, ANON | MAP_FIXED, -1, 0) == p);
    CHECK(holds(fill_out(p, SIZE, 1), SIZE, 1));
    CHECK(mmap(p, SIZE, PROT_NONE, ANON | MAP_FIXED | MAP_NORESERVE, -1, 0) == p);
    CHECK(mprotect(p, SIZE, RW) == 0 && holds(p, SIZE, 0) && munmap(space, TERABYTE) == 0);
}

CASE(eighty_terabytes_reserved)
{
    enum { COUNT = 80 };
    char *spaces[COUNT];
    for (size_t i = 0; i < COUNT; i++) {
        spaces[i] = mmap(NULL, TERABYTE, PROT_NONE, ANON | MAP_NORESERVE, -1, 0);
        CHECK(spaces[i] != MAP_FAILED && mprotect(spaces[i], PAGE, RW) == 0);
        fill(spaces[i], PAGE, i + 1);
    }
    push_out();
    for (size_t i = 0; i < COUNT; i++)
        CHECK((!is_paged() || !resident_pages(spaces[i], PAGE)) && holds(spaces[i], PAGE, i + 1));
}

CASE(sparse_terabyte)
{
    char *p = mmap(NULL, TERABYTE, RW, ANON | MAP_NORESERVE, -1, 0);
    NEEDS(p != MAP_FAILED, "overcommit");
    for (size_t i = 0; i < 256; i++)
        fill(p + i * (TERABYTE / 256), PAGE, i + 1);
    expect_evicted(p, PAGE);
    IN_CHILD ()
        for (size_t i = 0; i < 256; i++)
            CHECK(holds(p + i * (TERABYTE / 256), PAGE, i + 1));
}

CASE(twenty_thousand_mappings)
{
    enum { COUNT = 20000, STEP = 100 };
    static char *pages[COUNT];
    for (size_t i = 0; i < COUNT; i++) {
        pages[i] = mmap(NULL, PAGE, i % 2 ? PROT_READ : RW, ANON, -1, 0);
        CHECK(pages[i] != MAP_FAILED);
        if (i % STEP == 0)
            fill(pages[i], PAGE, i + 1);
    }
    expect_evicted(pages[0], PAGE);
    for (size_t i = 0; i < COUNT; i += STEP)
        CHECK(holds(pages[i], PAGE, i + 1));
}

CASE(paging_at_the_limit_on_mappings)
{
    enum { MOST_PAGES = 1 << 18 };
    char *p = evicted(1), *space = mmap(NULL, MOST_PAGES * PAGE, PROT_NONE, ANON | MAP_NORESERVE, -1, 0);
    size_t page = 0;
    while (page < MOST_PAGES && mprotect(space + page * PAGE, PAGE, PROT_READ) == 0)
        page += 2;
    NEEDS(page < MOST_PAGES, "a vm.max_map_count below 262144");
    CHECK(errno == ENOMEM && holds(p, SIZE, 1) && holds(fill_out(p, SIZE, 2), SIZE, 2));
    FAILS(munmap(p + PAGE, PAGE), ENOMEM);
    CHECK(munmap(space, MOST_PAGES * PAGE) == 0 && holds(p, SIZE, 2));
}

CASE(mmap_errors)
{
    char *p = evicted(1);
    FAILS(mmap(NULL, 0, RW, ANON, -1, 0), EINVAL);
    FAILS(mmap(NULL, PAGE, RW, MAP_ANONYMOUS, -1, 0), EINVAL);
    FAILS(mmap(NULL, PAGE, RW, ANON, -1, 1), EINVAL);
    FAILS(mmap(p + 1, PAGE, RW, ANON | MAP_FIXED, -1, 0), EINVAL);
    FAILS(mmap(NULL, (size_t)1 << 60, RW, ANON, -1, 0), ENOMEM);
    FAILS(mmap(NULL, SIZE_MAX, RW, ANON, -1, 0), ENOMEM);
    FAILS(mmap(p, (size_t)1 << 60, RW, ANON | MAP_FIXED, -1, 0), ENOMEM);
    FAILS(mmap(p, SIZE, RW, MAP_PRIVATE | MAP_FIXED, -1, 0), EBADF);
    FAILS(mmap(p, SIZE, RW, MAP_SHARED | MAP_FIXED, open("/proc/self/exe", O_RDONLY), 0), EACCES);
    CHECK(holds(p, SIZE, 1));
}

CASE(unmapped_page_faults)
{
    char *p = evicted(1);
    CHECK(munmap(p + PAGE, PAGE) == 0);
    DIES_OF (SIGSEGV)
        holds(p + PAGE, PAGE, 0);
    unsigned char present;
    FAILS(mincore(p + PAGE, PAGE, &present), ENOMEM);
    FAILS(msync(p, SIZE, MS_SYNC), ENOMEM);
    FAILS(write(scratch_file(0), p + PAGE, 1), EFAULT);
    CHECK(holds(p, PAGE, 1) && holds(p + 2 * PAGE, HALF, seed_at(1, 2 * PAGE)));
}

CASE(unmap_across_holes_and_kinds)
{
    char *p = evicted(1);
    CHECK(munmap(p + PAGE, PAGE) == 0 && mprotect(p + QUARTER, PAGE, PROT_NONE) == 0);
    CHECK(mmap(p + HALF, PAGE, RW, MAP_SHARED | MAP_ANONYMOUS | MAP_FIXED, -1, 0) == p + HALF);
    CHECK(munmap(p, SIZE) == 0 && munmap(p, SIZE) == 0);
    CHECK(mmap(p, SIZE, RW, ANON | MAP_FIXED_NOREPLACE, -1, 0) == p && holds(p, SIZE, 0));
}

CASE(munmap_errors)
{
    char *p = evicted(1);
    FAILS(munmap(p + 1, PAGE), EINVAL);
    FAILS(munmap(p, 0), EINVAL);
    FAILS(munmap(p, SIZE_MAX), EINVAL);
    FAILS(munmap(p, (size_t)1 << 60), EINVAL);
    CHECK(holds(p, SIZE, 1));
}

CASE(sealed_mapping_stays)
{
    enum { CALL_MSEAL = 462 };
    char *p = evicted(1);
    CHECK(mprotect(p, HALF, PROT_READ) == 0);
    NEEDS(syscall(CALL_MSEAL, p, SIZE, 0) == 0, "mseal (Linux 6.10)");
    FAILS(munmap(p, SIZE), EPERM);
    FAILS(mmap(p, SIZE, RW, ANON | MAP_FIXED, -1, 0), EPERM);
    FAILS(mremap(p, HALF, SIZE, MREMAP_MAYMOVE), EPERM);
    CHECK(holds(p, SIZE, 1) && holds(p, SIZE, 1));
}

CASE(named_and_bound_to_a_node)
{
    enum { PREFERRED_NODE = 1 };
    char *p = evicted(1);
    CHECK(prctl(PR_SET_VMA, PR_SET_VMA_ANON_NAME, p, HALF, "mine") == 0 || errno == EINVAL);
    CHECK(syscall(SYS_mbind, p + QUARTER, HALF, PREFERRED_NODE, NULL, 0, 0) == 0 || errno == ENOSYS ||
          errno == EPERM);
    CHECK(msync(p, SIZE, MS_SYNC | MS_INVALIDATE) == 0 && holds(p, SIZE, 1));
    expect_evicted(p, SIZE);
}

/* As a conservative collector does. Some of those mappings are the pager's. Its tables, which move as they
 * grow, lie higher. */
CASE(every_mapping_of_the_region_is_read)
{
    const uintptr_t region_end = 0x500000000000;
    static char text[1 << 16];
    FILE *maps = fopen("/proc/self/maps", "r");
    char *p = evicted(1);
    CHECK(maps && fread(text, 1, sizeof text - 1, maps) > 0);
    for (char *line = strtok(text, "\n"); line; line = strtok(NULL, "\n")) {
        char *rest;
        uintptr_t start = strtoul(line, &rest, 16), end = strtoul(rest + 1, &rest, 16);
        for (; strstr(rest, " rw-p 00000000 00:00 0 ") && start < end && end <= region_end; start += PAGE)
            (void)*(volatile char *)start;
    }
    CHECK(holds(p, SIZE, 1) && holds(evicted(2), SIZE, 2));
}

CASE(through_syscall)
{
    char *p = fill_out((char *)syscall(SYS_mmap, NULL, SIZE, RW, ANON, -1, 0L), SIZE, 1);
    CHECK(syscall(SYS_munmap, p, QUARTER) == 0);
    CHECK(syscall(SYS_mmap, p, HALF, RW, ANON | MAP_FIXED, -1, 0L) == (long)p);
    FAILS(syscall(SYS_munmap, p + 1, PAGE), EINVAL);
    FAILS(syscall(100000), ENOSYS);
    CHECK(holds(p, HALF, 0) && holds(p + HALF, HALF, seed_at(1, HALF)));
}
