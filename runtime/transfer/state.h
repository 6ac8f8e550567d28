/* Transfer moves the bytes of pages: out of the program, through frames, into the store, and back. It knows
 * nothing of why. For the pager. transfer.h is the way in. */
#pragma once

#include "runtime/link/helper.h"
#include "runtime/link/journal.h"

enum { PAGE_WORDS = PAGE_BYTES / sizeof(uint64_t), UNOPENED = INT32_MIN, NO_EXTENT = INT32_MAX };

struct frames {
    uint64_t *taken; /* a bit for each */
    uint32_t taken_room, count, taken_count, cursor;
    uint32_t discarded[BATCH_PAGES], discarded_count;
    struct page_list strays;
    bool lacks_vector_advice;
};

struct slots {
    struct extent *extents;
    uint32_t extent_room, extent_end;
    uint32_t current, cursor, search_from;
    uint64_t in_use;
};

struct lazy_pages {
    struct page_list pages;
    char (*copies)[PAGE_BYTES];
    uint32_t copy_room;
};

struct copying {
    _Alignas(PAGE_BYTES) char copy[PAGE_BYTES];
    int memory_file, pagemap_file, status_file, holder[2];
    uint64_t next_tour_ns;
};

struct drivers {
    int list, mounts; /* descriptors */
    uint64_t due_ns;
    _Atomic bool has_other_mounts; /* than the pager's; the gate sets it */
};

struct transfer {
    _Alignas(PAGE_BYTES) uint64_t batch[BATCH_PAGES][PAGE_WORDS], old_copy[PAGE_WORDS];
    struct copying copying;

    struct link *link;
    struct journal *journal;
    struct page_table *pages;
    long pager_pid;
    int uffd;
    bool user_mode_only; /* the kernel cannot wait for the pager: see preload/arguments/arguments.h */
    bool can_move, moving_is_unsafe;
    struct drivers drivers;

    struct frames frames;
    struct slots slots;
    struct lazy_pages lazy;

    struct helper server;
    struct store_call store_call;
    bool failure_reported;
};
