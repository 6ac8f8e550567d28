/* A policy chooses which page leaves memory. The built-in policies and plug-ins fill the same table. A
 * plug-in is a shared object that defines
 *
 *     const struct memtide_policy memtide_policy = { .version = MEMTIDE_POLICY_VERSION, ... };
 *
 * and is used as `--policy ./mine.so`. It links against nothing. The rules:
 *
 * 1. A page is a small number that says nothing about its address. A replay may number the pages otherwise,
 *    so no decision may depend on the values. memtide_current_request has the address.
 * 2. Each cache is called by one thread at a time, but a simulation may run several caches at once. Keep
 *    what changes in the cache's state and page data, not in globals.
 * 3. A plug-in lives outside the paged program, so it may call malloc, stdio and any library.
 * 4. A replay equals the run if all randomness comes from memtide_random.
 * 5. The capacity starts at 0, may change before every request, and may be MEMTIDE_POLICY_UNLIMITED. Never
 *    allocate by it.
 *
 * The calls, in order:
 *
 *     a request for a resident page    hit
 *     a request for another page       miss; if memory is full, an eviction; load
 *     a change of capacity             resize; evictions until the pages fit
 *     the program frees a page         remove, if it is resident; forget
 *     an eviction                      victim_count; then so many times victim and remove
 *
 * After a request come the evictions that the policy asked for during it, and then its prefetches. Each of
 * those is a request of its own.
 *
 * Later versions only add members at the end of struct memtide_cache, struct memtide_request and struct
 * memtide_policy. A plug-in that was built for an earlier version loads unchanged. */
#ifndef MEMTIDE_POLICY_H
#define MEMTIDE_POLICY_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define MEMTIDE_POLICY_VERSION 2
#define MEMTIDE_POLICY_UNLIMITED UINT64_MAX
#define MEMTIDE_POLICY_MAX_PAGE_BYTES 4096
#define MEMTIDE_POLICY_MAX_PREFETCH 64 /* pages for one request */
#define MEMTIDE_POLICY_MAX_OPTIONS 64
#define MEMTIDE_POLICY_MAX_COUNTERS 16
#define MEMTIDE_POLICY_MAX_NAME 31 /* letters, digits, '_' and '-' in the name of an option or a counter */
#define MEMTIDE_NO_PAGE UINT32_MAX
#define MEMTIDE_NO_ADDRESS UINT64_MAX
#define MEMTIDE_PAGE_BYTES 4096

/* A live run sees a hit only on a parked page: one that is resident but unmapped. A request maps its page
 * again. A simulation reports every hit in the trace. */
enum memtide_hits {
    MEMTIDE_HITS_WINDOW, /* memtide parks all but the pages requested last (--window) */
    MEMTIDE_HITS_PARKED, /* only memtide_park parks */
    MEMTIDE_HITS_NONE,   /* nothing is parked, and the run takes no soft faults */
};

/* What a policy asks for in its table's `uses`, since each has a cost. Any of them also allows
 * memtide_current_request. A call that was not asked for ends the run with an error. */
enum memtide_uses {
    MEMTIDE_USES_REQUESTS = 1, /* memtide_current_request */
    MEMTIDE_USES_DIRTY = 2,    /* memtide_is_dirty. The first write to a clean page becomes a soft fault */
    MEMTIDE_USES_PREFETCH = 4, /* memtide_prefetch */
    MEMTIDE_USES_EVICT = 8,    /* memtide_evict */
};

enum memtide_cause {
    MEMTIDE_CAUSE_TOUCH,    /* the program touched the page */
    MEMTIDE_CAUSE_PREFETCH, /* the policy, --readahead or a hint of the program asked for it */
    MEMTIDE_CAUSE_ADOPT,    /* it was in memory already: inherited, older than the pager, or unpinned */
};

enum memtide_mapping_kind {
    MEMTIDE_MAPPING_UNKNOWN, /* a trace that is not a log has no mappings */
    MEMTIDE_MAPPING_MMAP,    /* made by one call of mmap or mremap, as malloc makes for a large block */
    MEMTIDE_MAPPING_HEAP,    /* the heap that brk grows */
    MEMTIDE_MAPPING_STATIC,  /* a module's static data */
};

struct memtide_request {
    uint64_t address; /* of the page's first byte; MEMTIDE_NO_ADDRESS if a trace gives it only a name */
    uint64_t mapping_start, mapping_bytes;
    const char *phase;    /* the name that this process last gave to memtide_phase, or "" */
    uint32_t mapping;     /* a number for the mapping, within this process; 0 if it is unknown */
    uint32_t thread;      /* the id of the thread that touched the page, or 0 */
    uint8_t mapping_kind; /* enum memtide_mapping_kind */
    uint8_t cause;        /* enum memtide_cause */
    uint8_t is_write;
};

/* Set with `--policy-option NAME=VALUE`. The table gives the default, and memtide puts the user's value in
 * its place. An option whose `text` is NULL is a whole number, which memtide checks against `least` and
 * `most`. */
struct memtide_option {
    const char *name;
    uint64_t number, least, most; /* a `most` of 0 is no limit */
    const char *text;
};

/* One policy at work on one process or trace. memtide owns it; the policy only reads the members. */
struct memtide_cache {
    void *state; /* state_bytes, zero at first; never moves */
    uint64_t capacity_pages;
    uint64_t resident_pages; /* counts the page during `load`, and no longer during `remove` */

    /* Behind the functions below. */
    char *page_data;
    size_t page_bytes;
    void (*park)(struct memtide_cache *cache, uint32_t page);
    uint64_t (*random)(struct memtide_cache *cache, uint64_t bound);
    void *(*reallocate)(struct memtide_cache *cache, void *block, size_t old_bytes, size_t new_bytes);

    /* Since version 2. Both are in the order of the table's lists. The policy adds to the counters, in any
     * call but `destroy`. */
    const struct memtide_option *options;
    uint64_t *counters;

    /* Behind the functions below. */
    const struct memtide_request *(*current_request)(struct memtide_cache *cache);
    int (*is_dirty)(struct memtide_cache *cache, uint32_t page);
    void (*prefetch)(struct memtide_cache *cache, uint64_t address);
    void (*evict)(struct memtide_cache *cache, uint32_t page);
};

struct memtide_policy {
    uint32_t version; /* MEMTIDE_POLICY_VERSION */
    uint32_t hits;    /* enum memtide_hits */
    const char *name;
    size_t state_bytes;
    size_t page_bytes; /* of data for each page; at most MEMTIDE_POLICY_MAX_PAGE_BYTES */

    /* The page has become resident. */
    void (*load)(struct memtide_cache *cache, uint32_t page);

    /* Names a resident page; there is at least one. Any other answer ends the run with an error. */
    uint32_t (*victim)(struct memtide_cache *cache);

    /* The page is no longer resident: it was the victim, or is about to be forgotten. */
    void (*remove)(struct memtide_cache *cache, uint32_t page);

    /* The rest may be NULL. */
    void (*hit)(struct memtide_cache *cache, uint32_t page);

    /* The page is about to be loaded, and nothing has been evicted for it yet. */
    void (*miss)(struct memtide_cache *cache, uint32_t page);

    /* The page, loaded once and not resident now, is no more. Its data is zeroed next, and its number may
     * come back as another page. */
    void (*forget)(struct memtide_cache *cache, uint32_t page);

    /* capacity_pages has changed, and nothing has been evicted for that yet. */
    void (*resize)(struct memtide_cache *cache, uint64_t old_capacity_pages);

    /* How many pages go when one must: from 1, the default, to resident_pages. */
    uint64_t (*victim_count)(struct memtide_cache *cache);

    /* The first call and the last. Pages may still be resident at the last. */
    void (*create)(struct memtide_cache *cache);
    void (*destroy)(struct memtide_cache *cache);

    /* Since version 2. */
    uint64_t uses;                        /* enum memtide_uses, or-ed together */
    const struct memtide_option *options; /* ends with one whose name is NULL */
    const char *const *counters;          /* names, ending with NULL. The totals give their sums */
};

extern const struct memtide_policy memtide_policy __attribute__((visibility("default")));

/* The data of a page that the policy has heard of. It is zero at first, survives eviction, and lasts until
 * the page is forgotten. It may move between calls, so keep page numbers and not pointers. */
static inline void *memtide_page(const struct memtide_cache *cache, uint32_t page)
{
    return cache->page_data + page * cache->page_bytes;
}

/* Asks to hear of the next touch of a resident page. Ignored for any other page. */
static inline void memtide_park(struct memtide_cache *cache, uint32_t page)
{
    cache->park(cache, page);
}

/* Uniform from 0 to bound - 1, and fixed by --seed. A bound of 0 gives 64 random bits. */
static inline uint64_t memtide_random(struct memtide_cache *cache, uint64_t bound)
{
    return cache->random(cache, bound);
}

/* As realloc, with new bytes zeroed; a new size of 0 frees. If memory is out it gives NULL and keeps the
 * block: return at once, and memtide ends the run with an error, calling only `destroy`. */
static inline void *memtide_reallocate(struct memtide_cache *cache, void *block, size_t old_bytes,
                                       size_t new_bytes)
{
    return cache->reallocate(cache, block, old_bytes, new_bytes);
}

/* The request that is being served; valid until the call returns. Outside a request, as in a resize, it has
 * MEMTIDE_NO_ADDRESS and is otherwise empty. */
static inline const struct memtide_request *memtide_current_request(struct memtide_cache *cache)
{
    return cache->current_request(cache);
}

/* Whether a write has been seen since the page was loaded. It changes only just before the page's `hit` or
 * `load`. An adopted page is dirty. This is advice: memtide decides by a page's bytes whether to write it. */
static inline int memtide_is_dirty(struct memtide_cache *cache, uint32_t page)
{
    return cache->is_dirty(cache, page);
}

/* Asks for the page at this address to be loaded after the current request, which must be a touch. Ignored if
 * the page is resident or not paged, and after MEMTIDE_POLICY_MAX_PREFETCH calls or half the capacity. */
static inline void memtide_prefetch(struct memtide_cache *cache, uint64_t address)
{
    cache->prefetch(cache, address);
}

/* Asks for a resident page to be evicted after the current request, though memory may not be full; `remove`
 * follows then. Ignored for the requested page itself, during an adoption, and outside a request. */
static inline void memtide_evict(struct memtide_cache *cache, uint32_t page)
{
    cache->evict(cache, page);
}

/* Queues of pages, for policies whose page data begins with a struct memtide_link. A page is in at most one
 * queue at a time. */
struct memtide_link {
    uint32_t older, newer; /* MEMTIDE_NO_PAGE at the ends */
};

/* Zeroed, it is empty. The ends have a meaning only while count is above 0. */
struct memtide_queue {
    uint32_t oldest, newest, count;
};

static inline struct memtide_link *memtide_link_of(const struct memtide_cache *cache, uint32_t page)
{
    return (struct memtide_link *)memtide_page(cache, page);
}

/* Adds the page as the newest. */
static inline void memtide_queue_push(const struct memtide_cache *cache, struct memtide_queue *queue,
                                      uint32_t page)
{
    struct memtide_link link = { MEMTIDE_NO_PAGE, MEMTIDE_NO_PAGE };
    if (queue->count++) {
        link.older = queue->newest;
        memtide_link_of(cache, link.older)->newer = page;
    } else {
        queue->oldest = page;
    }
    queue->newest = page;
    *memtide_link_of(cache, page) = link;
}

/* The page must be in this queue. */
static inline void memtide_queue_remove(const struct memtide_cache *cache, struct memtide_queue *queue,
                                        uint32_t page)
{
    struct memtide_link link = *memtide_link_of(cache, page);
    *(link.older == MEMTIDE_NO_PAGE ? &queue->oldest : &memtide_link_of(cache, link.older)->newer) =
        link.newer;
    *(link.newer == MEMTIDE_NO_PAGE ? &queue->newest : &memtide_link_of(cache, link.newer)->older) =
        link.older;
    queue->count--;
}

/* Makes a page of this queue its newest. */
static inline void memtide_queue_renew(const struct memtide_cache *cache, struct memtide_queue *queue,
                                       uint32_t page)
{
    memtide_queue_remove(cache, queue, page);
    memtide_queue_push(cache, queue, page);
}

#ifdef __cplusplus
}
#endif

#endif
