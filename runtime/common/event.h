/* What a pager tells the log. The numbers of kinds and flags are part of the log format.
 *
 * A process, here, is one address space with one policy: fork and exec each begin a new one, with an
 * empty cache of capacity 0. Its events come in the order in which its policy saw them, and giving each
 * to the cache call named below repeats the run exactly. `page` is the dense number that the policy knew
 * the page by; it survives eviction and mremap, and is reused after a discard. */
#pragma once

#include <stdint.h>

enum event_kind {
    EVENT_ONLY_SAMPLE = 0, /* has the supervisor read a sample, and is not logged */
    EVENT_FIRST_TOUCH = 1, /* cache_request; value: nanoseconds stalled */
    EVENT_REFAULT = 2,     /* cache_request; value: nanoseconds stalled */
    EVENT_SOFT_FAULT = 3,  /* cache_request; value: nanoseconds stalled */
    EVENT_PREFETCH = 4,    /* cache_request, but no fault: read ahead, or asked for by a hint or the policy */
    EVENT_ADOPT = 5,       /* cache_request, but no fault: inherited, older than the pager, or unpinned */
    EVENT_EVICT = 6,       /* the page left the resident set */
    EVENT_OVERDUE = 7,     /* the policy's victim cannot leave yet; its EVENT_EVICT comes when it does */
    EVENT_DISCARD = 8,     /* cache_forget: the program gave the page up */
    EVENT_WITHDRAW = 9,    /* cache_forget, but the page lives on: pinned, or hinted done-with */
    EVENT_WRITEBACK = 10,  /* value: pages written to the store */
    EVENT_SHARE = 11,      /* cache_resize; value: this process's capacity in pages, or SIZE_UNLIMITED */
    EVENT_CAPACITY = 12,   /* of no process; value: the run's capacity in pages, or SIZE_UNLIMITED */
    EVENT_MAP = 13,        /* a paged range begins, or the heap grows; value: its bytes */
    EVENT_UNMAP = 14,      /* no paged range is left here; value: the bytes */
    EVENT_RESTORE = 15,    /* an evicted page could not be written, and is resident again, as if overdue */
    EVENT_INHERIT_MAP =
        16, /* as EVENT_MAP, for a range that a new process has already; only if its policy has `uses` */
    EVENT_KINDS
};

/* resident pages = requests without EVENT_WAS_RESIDENT + restores - evictions - discards with
 * EVENT_WAS_RESIDENT. The evictions that make room for a request come just before it. */
enum event_flag {
    EVENT_WRITE = 1,        /* faults: the access was a write */
    EVENT_WAS_RESIDENT = 2, /* requests and discards: the page counted as resident just before */
    EVENT_WASTED = 4,       /* evictions and discards: prefetched, and no use of it was seen */
    EVENT_HEAP = 8,         /* EVENT_MAP: part of the brk heap */
    EVENT_STATIC = 16,      /* EVENT_MAP: a module's static data */
    EVENT_FOR_CALL = 128,   /* faults: the gate took it, for a system call */
};

struct event {
    uint64_t time_ns; /* since the run began; never decreases within a process */
    uint64_t address;
    uint64_t value;
    uint32_t page;
    uint32_t process; /* counted from 1 in order of beginning; 0 for the run itself */
    uint32_t thread;  /* the thread whose fault or call caused it; 0 if none did */
    uint32_t stack;   /* faults and EVENT_MAP; 0 if none was taken */
    uint8_t kind;
    uint8_t flags;
};
