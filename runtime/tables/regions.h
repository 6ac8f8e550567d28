/* The address ranges that the pager knows, sorted and apart. */
#pragma once

#include <stdbool.h>

#include "runtime/tables/array.h"

enum region_flag {
    REGION_PAGED = 1,
    REGION_FOREIGN = 2,      /* a mapping that is not paged, and that new ones must not be placed on */
    REGION_PRIVATE_FILE = 4, /* not paged yet: a private view of a file, which mprotect may make writable */
    REGION_LOCKED = 8,
    REGION_DONT_FORK = 16,
    REGION_WIPE_ON_FORK = 32,
    REGION_GUARDED = 64,     /* by markers, which a page that is read ahead would replace */
    REGION_SEQUENTIAL = 128, /* the advice on the order of access, which is at most one of these two */
    REGION_RANDOM = 256,
    REGION_LENT = 512, /* was registered as a buffer of io_uring, and may be still */
};

struct region {
    uint64_t start;
    uint64_t end;
    uint32_t flags; /* 0 for no region */
    /* 0, or for a paged view of a file: what to add to an address to find the file's own bytes */
    uint64_t file_distance;
};

struct regions {
    array_allocator *allocator;
    struct region *items;
    uint32_t count, room;
};

/* The first region that meets [start, end), cut down to that range. */
bool regions_first_in(const struct regions *regions, uint64_t start, uint64_t end, struct region *part);

/* For a loop over such parts, whose body may change the regions. */
#define FOR_REGIONS_IN(part, regions, from, to)                                                              \
    for (struct region part = { .end = (from) }; regions_first_in((regions), (part).end, (to), &(part));)

/* All zeros outside every region. */
struct region regions_at(const struct regions *regions, uint64_t address);

/* Replaces whatever lies in its range. */
void regions_set(struct regions *regions, struct region region);

/* Changes the flags of the paged parts of a range. */
void regions_mark(struct regions *regions, uint64_t start, uint64_t end, uint32_t sets, uint32_t clears);

/* The lowest address in [start, end) with that many free bytes after it, or 0. */
uint64_t regions_place(const struct regions *regions, uint64_t start, uint64_t end, uint64_t bytes);
