/* A policy chooses which page leaves memory. The built-in policies and plug-ins fill the same table. A
 * plug-in is a shared object that defines
 *
 *     const struct memtide_policy memtide_policy = { .version = MEMTIDE_POLICY_VERSION, ... };
 *
 * and is used as `--policy ./mine.so`. It links against nothing. The rules:
 *
 * 1. A page is a small number that says nothing about its address. A replay may number the pages otherwise,
 *    so no decision may depend on the values.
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
 * Later versions only add members at the end of struct memtide_cache and struct memtide_policy. */
#ifndef MEMTIDE_POLICY_H
#define MEMTIDE_POLICY_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define MEMTIDE_POLICY_VERSION 1
#define MEMTIDE_POLICY_UNLIMITED UINT64_MAX
#define MEMTIDE_POLICY_MAX_PAGE_BYTES 4096
#define MEMTIDE_NO_PAGE UINT32_MAX

/* A live run sees a hit only on a parked page: one that is resident but unmapped. A request maps its page
 * again. A simulation reports every hit in the trace. */
enum memtide_hits {
    MEMTIDE_HITS_WINDOW, /* memtide parks all but the pages requested last (--window) */
    MEMTIDE_HITS_PARKED, /* only memtide_park parks */
    MEMTIDE_HITS_NONE,   /* nothing is parked, and the run takes no soft faults */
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
