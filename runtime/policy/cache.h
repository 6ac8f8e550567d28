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
struct cache;

struct cache_hooks {
    void *context;
    /* As realloc, with new bytes zeroed. A new size of 0 frees. NULL if memory is out. */
    void *(*reallocate)(void *block, size_t old_bytes, size_t new_bytes);
    /* Both may be NULL, and neither may call into the cache. */
    void (*evicted)(void *context, uint32_t page);
    void (*park)(void *context, uint32_t page); /* the policy wants to see this page's next touch */
};

/* After a failure the cache repeats it, and is good only for cache_destroy. */
enum cache_result { CACHE_HIT = 0, CACHE_MISS = 1, CACHE_NO_MEMORY = -1, CACHE_BAD_VICTIM = -2 };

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

/* Evicts until the pages fit; SIZE_UNLIMITED is no limit. Negative on failure. */
enum cache_result cache_resize(struct cache *cache, uint64_t capacity_pages);

/* The page, resident or not, known or not, is no more: its number may come back as another page. */
void cache_forget(struct cache *cache, uint32_t page);

bool cache_holds(const struct cache *cache, uint32_t page);

/* A request for this page comes soon. Changes only the speed. */
void cache_prefetch(const struct cache *cache, uint32_t page);
