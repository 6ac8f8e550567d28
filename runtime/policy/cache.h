/* One policy at work: which pages are resident, under a capacity that changes. The pager and the
 * simulator both go through here, which is why a replay equals the run.
 *
 * Everything in this folder also runs on the pager's thread, so it calls nothing in libc but memcpy,
 * memmove, memset and memcmp, has no thread-local data, and takes all memory from the hooks. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct memtide_policy;
struct memtide_request;
struct cache;

struct cache_hooks {
    void *context;
    /* As realloc, with new bytes zeroed. A new size of 0 frees. NULL if memory is out. */
    void *(*reallocate)(void *block, size_t old_bytes, size_t new_bytes);
    /* These may be NULL, and none may call into the cache. */
    void (*evicted)(void *context, uint32_t page);
    void (*park)(void *context, uint32_t page);     /* the policy wants to see this page's next touch */
    void (*fetch)(void *context, uint64_t address); /* and this page loaded, after the request */
};

/* After a failure the cache repeats it, and is good only for cache_destroy. */
enum cache_result {
    CACHE_HIT = 0,
    CACHE_MISS = 1,
    CACHE_NO_MEMORY = -1,
    CACHE_BAD_VICTIM = -2,
    CACHE_UNDECLARED = -3, /* the policy made a call that its `uses` lacks */
};

#define CACHE_UNDECLARED_TEXT                                                                                \
    "called memtide_current_request, memtide_is_dirty, memtide_prefetch or memtide_evict without asking; "   \
    "add "                                                                                                   \
    "that call's MEMTIDE_USES_ flag to .uses in its table"

/* Which hits a policy needs: none, those outside the window, or those on pages that it parks. */
enum cache_hits { CACHE_HITS_NONE, CACHE_HITS_WINDOW, CACHE_HITS_PARKED };

enum cache_hits cache_policy_hits(const struct memtide_policy *policy);

/* The built-in policy of that name, or NULL. */
const struct memtide_policy *cache_builtin(const char *name);

/* The built-in policies, from index 0; NULL past the last. */
const struct memtide_policy *cache_builtin_at(size_t index);

/* Empty, with capacity 0. NULL if memory is out. */
struct cache *cache_create(const struct memtide_policy *policy, const struct cache_hooks *hooks,
                           uint64_t seed);
void cache_destroy(struct cache *cache);

/* Pages are dense numbers from 0. The capacity must be at least 1. On a miss, evicts to make room. */
enum cache_result cache_request(struct cache *cache, uint32_t page);

/* The same for a policy that has any `uses`. It may evict more, though never this page. */
enum cache_result cache_request_described(struct cache *cache, uint32_t page,
                                          const struct memtide_request *request);

/* Evicts until the pages fit; SIZE_UNLIMITED is no limit. Negative on failure. */
enum cache_result cache_resize(struct cache *cache, uint64_t capacity_pages);

/* The page, resident or not, known or not, is no more: its number may come back as another page. */
void cache_forget(struct cache *cache, uint32_t page);

/* One for each that the policy names. */
const uint64_t *cache_counters(const struct cache *cache);

bool cache_holds(const struct cache *cache, uint32_t page);

/* A request for this page comes soon. Changes only the speed. */
void cache_prefetch(const struct cache *cache, uint32_t page);
