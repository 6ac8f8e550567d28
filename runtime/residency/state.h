/* Residency decides who is resident, and why. It makes no system call and touches no page's bytes: all that
 * it needs done, it asks of its `actions`. The pager fills those in with the kernel and the store, a test or
 * the simulator with next to nothing. One thread uses a struct residency. residency.h is the way in. */
#pragma once

#include "runtime/common/event.h"
#include "runtime/common/observation.h"
#include "runtime/policy/cache.h"
#include "runtime/residency/description.h"
#include "runtime/tables/pages.h"
#include "runtime/tables/regions.h"

enum policy_step { POLICY_REQUEST, POLICY_RESIZE, POLICY_FORGET };

struct residency_actions {
    /* Mapped pages with consecutive addresses go to frames, and become PLACE_PARKED. One that the kernel
     * still uses stays as it is. */
    void (*unmap)(void *context, const uint32_t *pages, uint32_t count);

    /* Whether that many can be parked, and still leave frames for eviction. */
    bool (*can_park)(void *context, uint32_t count);

    /* Up to BATCH_PAGES leaving pages become PLACE_STORED. False if the store refused some, which are then
     * still leaving. */
    bool (*save)(void *context, const uint32_t *pages, uint32_t count);

    /* Maps up to BATCH_PAGES stored pages, or one that is parked. The caller changes their place. */
    void (*map)(void *context, const uint32_t *pages, uint32_t count);

    /* Takes the write protection from a page that was mapped while it was clean. */
    void (*allow_writes)(void *context, uint32_t page);

    /* Frees the frame and the slot of a page that is about to be destroyed. */
    void (*release)(void *context, uint32_t page);

    /* Asks the run for room beyond what is resident. `charge` gives how many pages it got, and `insist` takes
     * them all. */
    uint64_t (*charge)(void *context, uint64_t pages);
    void (*insist)(void *context, uint64_t pages);
    uint64_t (*uncharged_pages)(void *context);

    /* An event for the log. `page` is NO_PAGE for one that concerns none. */
    void (*record)(void *context, enum event_kind kind, uint32_t page, uint64_t value, uint8_t flags);

    /* In the middle of long work: what has been recorded may be shown. */
    void (*show_progress)(void *context);

    /* Only the retrying of late victims goes by the clock. */
    uint64_t (*time_ns)(void *context);

    /* For a policy that runs elsewhere: takes the step, and passes what the policy answers to
     * policy_note_victim, policy_note_park and policy_note_fetch. */
    enum cache_result (*ask_policy)(void *context, enum policy_step step, uint64_t value);

    /* Does not return. */
    void (*fail)(void *context, const char *text);
};

struct residency_settings {
    const struct memtide_policy *policy; /* NULL to use ask_policy */
    uint64_t seed;
    enum cache_hits hits;
    uint32_t uses; /* enum memtide_uses; only with ask_policy */
    enum window_mode window_mode;
    uint64_t window_pages; /* or 0, and a share of the capacity: */
    uint32_t window_millionths;
    bool readahead;
};

struct window {
    struct window_queue {
        uint32_t oldest, newest;
    } queues[LEASE_LEVELS]; /* only WINDOW_TRACE has more than the first */
    uint64_t count, size_pages;

    /* WINDOW_AUTO */
    uint64_t credit_parks;
    bool observes, owes_parks, is_parking;

    /* WINDOW_TRACE and WINDOW_SAMPLE */
    struct lease *leases; /* by page */
    uint32_t lease_room, now;
    uint64_t soft_faults;
};

struct departures {
    uint32_t spared; /* the page that a thread is waiting for, or NO_PAGE */
    uint32_t queue[BATCH_PAGES], queued;
    struct page_list late, unmapping;
    bool store_failing;
    uint64_t evictions;
    uint64_t retry_ns, retry_gap_ns;
};

enum { PROGRESS_RECENT_PAGES = 8, PROGRESS_THREADS = 1024 };

struct progress {
    uint64_t faults;
    uint32_t stuck_threads;
    struct fault_history {
        uint32_t thread;
        uint32_t repeats; /* faults in a row on recent pages */
        uint32_t count;
        uint32_t recent[PROGRESS_RECENT_PAGES];
        uint64_t last_fault;
    } histories[PROGRESS_THREADS];
};

enum { PREFETCH_STREAMS = 8, PREFETCH_PROBES = 16 };

struct prefetch {
    uint64_t ticks;
    /* Three faults at equal distances make a stream. Addresses and strides wrap, so one may run downward. */
    struct stream {
        uint64_t last; /* its latest fault */
        uint64_t stride;
        uint64_t ahead; /* strides fetched beyond that fault */
        uint64_t used_at;
    } streams[PREFETCH_STREAMS];

    struct clusters {
        uint64_t refaults, found;
        uint32_t trust; /* how many of the latest probes came back */
        uint32_t next_probe;
        struct probe {
            bool is_set;
            uint32_t page, evicted_at;
            uint64_t set_at;
        } probes[PREFETCH_PROBES];
    } clusters;
};

/* For a policy that has `uses`. */
struct policy_details {
    struct numbered_mappings mappings;
    uint32_t thread; /* of the fault that is being served */
    uint8_t flags;
    struct memtide_request request; /* the one that ask_policy is asked about */
    uint64_t wanted[MEMTIDE_POLICY_MAX_PREFETCH];
    uint32_t wanted_count;
};

/* cached pages <= limit_pages <= aim_pages = max(FLOOR_PAGES, share_pages - pinned - overdue).
 * The limit is below the aim only while other processes hold the room. */
struct residency {
    struct residency_settings settings;
    const struct residency_actions *actions;
    void *context;
    array_allocator *allocator;

    struct page_table pages;
    struct regions regions;
    uint64_t share_pages, aim_pages, limit_pages;
    bool ever_locked;

    struct cache *cache;
    struct page_list victims; /* their standing is STANDING_VICTIM */
    struct page_list parks;   /* the policy wants to see their next touch */
    struct policy_details details;

    struct window window;
    struct departures departures;
    struct prefetch prefetch;
    struct progress progress;
};

static inline struct page *residency_page(const struct residency *residency, uint32_t page)
{
    return page_at(&residency->pages, page);
}

static inline void residency_record(const struct residency *residency, enum event_kind kind, uint32_t page,
                                    uint8_t flags)
{
    residency->actions->record(residency->context, kind, page, 0, flags);
}
