/* What is known of each touched page, found by address or by its dense number. docs/design.md has the
 * states and their invariants. */
#pragma once

#include <stdbool.h>

#include "runtime/common/units.h"
#include "runtime/tables/array.h"

#define NO_PAGE UINT32_MAX
#define NO_SLOT 0

/* The most pages that are moved, read or written together. */
enum { BATCH_PAGES = 128 };

/* Where the bytes are. */
enum place {
    PLACE_FREE,    /* the number is not in use */
    PLACE_STORED,  /* in its slot; with no slot, all zeros, or its file's if it was never touched */
    PLACE_MAPPED,  /* at its address */
    PLACE_PARKED,  /* in a frame */
    PLACE_LEAVING, /* in a frame, and in the queue for the store */
};

/* Why it is resident. */
enum standing {
    STANDING_ABSENT,
    STANDING_CACHED,   /* the policy keeps it */
    STANDING_VICTIM,   /* the policy has just let it go */
    STANDING_PINNED,   /* locked or pinned, and unknown to the policy */
    STANDING_OVERDUE,  /* a victim that the kernel or a stuck thread still needs */
    STANDING_STRANDED, /* a victim that the store would not take */
    STANDINGS
};

struct page {
    uint64_t number : 35; /* address / PAGE_BYTES */
    uint64_t place : 3;
    uint64_t standing : 3;
    uint64_t touched : 1;
    uint64_t windowed : 1;      /* in the window's list */
    uint64_t listed : 1;        /* in the list of late victims; outlives the page */
    uint64_t prefetched : 1;    /* and no use seen since */
    uint64_t held : 1;          /* for a thread that makes no progress */
    uint64_t kernel_pinned : 1; /* holds a word that the kernel writes without waiting for the pager */
    uint64_t user_pinned : 1;
    uint64_t clean : 1;    /* the policy has yet to hear of a write, so it is mapped write-protected */
    uint64_t mutexes : 10; /* robust or priority-inheriting ones; stays at its highest value */
    uint32_t slot; /* counted from 1. While resident: the last copy written, which may be out of date */
    uint32_t checksum;
    union {
        uint32_t older;      /* in the window; or the next free number */
        uint32_t evicted_at; /* while absent: the count of evictions then */
    };
    union {
        uint32_t newer; /* in the window */
        uint32_t frame; /* while parked or leaving */
    };
};

struct page_table {
    array_allocator *allocator;
    struct page *pages; /* moves in pages_obtain */
    uint32_t end;       /* above every number in use */
    uint64_t counts[STANDINGS];

    struct page_node *nodes;
    uint32_t room, free_page, node_room, node_end, free_node;
};

static inline struct page *page_at(const struct page_table *table, uint32_t page)
{
    return &table->pages[page];
}

static inline uint64_t page_address(const struct page_table *table, uint32_t page)
{
    return (uint64_t)table->pages[page].number * PAGE_BYTES;
}

static inline bool page_is_in_frame(const struct page *page)
{
    return page->place == PLACE_PARKED || page->place == PLACE_LEAVING;
}

static inline void pages_set_standing(struct page_table *table, uint32_t page, enum standing standing)
{
    table->counts[table->pages[page].standing]--;
    table->counts[standing]++;
    table->pages[page].standing = standing & 7U;
}

static inline uint64_t pages_resident(const struct page_table *table)
{
    const uint64_t *counts = table->counts;
    return counts[STANDING_CACHED] + counts[STANDING_PINNED] + counts[STANDING_OVERDUE] +
           counts[STANDING_STRANDED];
}

static inline uint64_t pages_alive(const struct page_table *table)
{
    return pages_resident(table) + table->counts[STANDING_ABSENT] + table->counts[STANDING_VICTIM];
}

void pages_init(struct page_table *table, array_allocator *allocator);
void pages_free(struct page_table *table);

/* The lowest page in [start, end), or NO_PAGE. Skips empty stretches of any size quickly. */
uint32_t pages_first_in(const struct page_table *table, uint64_t start, uint64_t end);

static inline uint32_t pages_find(const struct page_table *table, uint64_t address)
{
    return pages_first_in(table, address, address + 1);
}

/* The page at that address; a new one is absent, stored and untouched. */
uint32_t pages_obtain(struct page_table *table, uint64_t address);
void pages_destroy(struct page_table *table, uint32_t page);
void pages_relocate(struct page_table *table, uint32_t page, uint64_t address);

struct page_cursor {
    uint64_t next;
    uint32_t page;
};

static inline bool pages_advance(const struct page_table *table, struct page_cursor *cursor, uint64_t end)
{
    cursor->page = pages_first_in(table, cursor->next, end);
    if (cursor->page != NO_PAGE)
        cursor->next = page_address(table, cursor->page) + PAGE_BYTES;
    return cursor->page != NO_PAGE;
}

/* A loop over `at.page` in [from, to), in order. Its body may destroy the page, or move it out of the range.
 */
#define FOR_PAGES_IN(at, table, from, to)                                                                    \
    for (struct page_cursor at = { .next = (from) }; pages_advance((table), &(at), (to));)
