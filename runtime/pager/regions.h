/* The address ranges that the pager knows, sorted and apart. They change only while the pager serves a
 * request, so a thread that holds the request lock may read them. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum region_flag {
    REGION_PAGED = 1,
    REGION_FOREIGN = 2, /* a file or shared mapping that took the place of a paged one */
    REGION_STATIC = 4,  /* a module's data, which the loader unmaps unseen */
    REGION_LOCKED = 8,
    REGION_DONT_FORK = 16,
    REGION_WIPE_ON_FORK = 32,
    REGION_GUARDED = 64, /* by markers, which a page that is read ahead would replace */
};

struct region {
    uint64_t start;
    uint64_t end;
    uint32_t flags;
};

/* True while the loader is unmapping modules: static regions may then hold anything. Its thread writes this.
 */
extern _Atomic bool regions_unloading;

/* The first region that meets [start, end), cut down to that range. */
bool regions_first_in(uint64_t start, uint64_t end, struct region *part);

/* For a loop over such parts, whose body may change the regions. */
#define FOR_REGIONS_IN(part, from, to)                                                                       \
    for (struct region part = { .end = (from) }; regions_first_in((part).end, (to), &(part));)

/* 0 outside every region. */
uint32_t regions_flags_at(uint64_t address);

/* Flags of 0 remove the range. */
void regions_set(uint64_t start, uint64_t end, uint32_t flags);

/* The lowest free address for a mapping of that size, or 0. */
uint64_t regions_place(uint64_t bytes);
