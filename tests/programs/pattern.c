/* Contents that can be checked, and the proof that they were paged. */
#include "tests/programs/case.h"

bool is_paged(void)
{
    static int known;
    if (!known)
        known = getenv("PAGED") ? 1 : -1;
    return known > 0;
}

bool is_paged_by(const char *path)
{
    const char *value = getenv("PAGED");
    return value && !strcmp(value, path);
}

static uint64_t word(uint64_t seed, size_t index)
{
    return seed ? (seed + (index << 20)) * 0x9e3779b97f4a7c15U : 0;
}

uint64_t seed_at(uint64_t seed, size_t bytes)
{
    return seed + (bytes / sizeof(uint64_t) << 20);
}

char *fill(void *start, size_t bytes, uint64_t seed)
{
    CHECK(start && start != MAP_FAILED);
    for (size_t i = 0; i < bytes / sizeof(uint64_t); i++)
        ((volatile uint64_t *)start)[i] = word(seed, i);
    return start;
}

bool holds(const void *start, size_t bytes, uint64_t seed)
{
    CHECK(start && start != MAP_FAILED);
    for (size_t i = 0; i < bytes / sizeof(uint64_t); i++)
        if (((const volatile uint64_t *)start)[i] != word(seed, i))
            return false;
    return true;
}

char *map(size_t bytes)
{
    char *start = mmap(NULL, bytes, RW, ANON, -1, 0);
    CHECK(start != MAP_FAILED);
    return start;
}

char *vacancy(size_t bytes)
{
    char *start = map(bytes);
    CHECK(munmap(start, bytes) == 0);
    return start;
}

size_t resident_pages(const void *start, size_t bytes)
{
    unsigned char present[256];
    char *at = (char *)((uintptr_t)start & -PAGE);
    size_t resident = 0;
    for (size_t left = bytes / PAGE, count; left; left -= count, at += count * PAGE) {
        count = left < sizeof present ? left : sizeof present;
        CHECK(mincore(at, count * PAGE, present) == 0);
        for (size_t i = 0; i < count; i++)
            resident += present[i] & 1;
    }
    return resident;
}

void expect_evicted(const void *start, size_t bytes)
{
    CHECK(resident_pages(start, bytes) <= bytes / PAGE / 2 || !is_paged());
}

char *fill_out(void *start, size_t bytes, uint64_t seed)
{
    expect_evicted(fill(start, bytes, seed), bytes);
    return start;
}

char *evicted(uint64_t seed)
{
    return fill_out(map(SIZE), SIZE, seed);
}

/* A static array, so that it works where no mapping can be made, and fills no hole that a case has left. */
void push_out(void)
{
    static _Alignas(4096) char ballast[HALF + QUARTER];
    fill_out(ballast, sizeof ballast, 99);
}
