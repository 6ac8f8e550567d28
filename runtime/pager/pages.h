/* What is known of each touched page, found by address or by its dense number. For the pager's thread.
 * docs/design.md has the states and their invariants. */
#pragma once

#include <stdbool.h>

#include "runtime/common/units.h"

#define NO_PAGE UINT32_MAX
#define NO_SLOT 0

/* Where the bytes are. */
enum place {
    PLACE_FREE,    /* the number is not in use */
    PLACE_STORED,  /* in its slot, or all zeros if it has none */
    PLACE_MAPPED,  /* at its address */
    PLACE_PARKED,  /* in a frame of the shelf */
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
    uint64_t mutexes : 10; /* robust or priority-inheriting ones; stays at its highest value */
    uint32_t slot; /* counted from 1. While resident: the last copy written, which may be out of date */
    uint32_t checksum;
    uint32_t older; /* in the window; or the next free number */
    union {
        uint32_t newer; /* in the window */
        uint32_t frame; /* while parked or leaving */
    };
};

struct page_table {
    struct page *pages; /* moves in pages_obtain */
    uint32_t end;       /* above every number in use */
    uint64_t counts[STANDINGS];
};

extern struct page_table page_table;

static inline struct page *page_at(uint32_t page)
{
    return &page_table.pages[page];
}

static inline uint64_t page_address(uint32_t page)
{
    return (uint64_t)page_at(page)->number * PAGE_BYTES;
}

static inline bool page_is_shelved(const struct page *page)
{
    return page->place == PLACE_PARKED || page->place == PLACE_LEAVING;
}

static inline void pages_set_standing(uint32_t page, enum standing standing)
{
    page_table.counts[page_at(page)->standing]--;
    page_table.counts[standing]++;
    page_at(page)->standing = standing & 7U;
}

static inline uint64_t pages_resident(void)
{
    const uint64_t *counts = page_table.counts;
    return counts[STANDING_CACHED] + counts[STANDING_PINNED] + counts[STANDING_OVERDUE] +
           counts[STANDING_STRANDED];
}

static inline uint64_t pages_alive(void)
{
    return pages_resident() + page_table.counts[STANDING_ABSENT] + page_table.counts[STANDING_VICTIM];
}

uint32_t pages_find(uint64_t address);

/* The lowest page in [start, end), or NO_PAGE. Skips empty stretches of any size quickly. */
uint32_t pages_first_in(uint64_t start, uint64_t end);

/* The page at that address; a new one is absent, stored and all zeros. */
uint32_t pages_obtain(uint64_t address);
void pages_destroy(uint32_t page);
void pages_relocate(uint32_t page, uint64_t address);

/* Calls `visit` for each page in [start, end), in order. It may destroy the page, or move it elsewhere. */
void pages_visit(uint64_t start, uint64_t end, void (*visit)(uint32_t page));
