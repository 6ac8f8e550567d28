/* Address ranges, each with a name or a DWARF entry. A zeroed struct is empty. */
#pragma once

#include <elfutils/libdw.h>
#include <stdbool.h>

struct range {
    uint64_t start;
    uint64_t end;
    uint32_t rank; /* of those with one start, the highest is found */
    bool expanded;
    const char *name;
    Dwarf_Die entry;
};

struct ranges {
    struct range *items;
    size_t count;
    size_t room;
    bool sorted;
};

void ranges_add(struct ranges *ranges, struct range range);

/* The range that starts last at or before `address`, if it holds it. Valid until the next ranges_add. */
struct range *ranges_find(struct ranges *ranges, uint64_t address);

void ranges_free(struct ranges *ranges);
