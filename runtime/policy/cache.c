/* The cache knows by itself which pages are resident, so a policy that errs cannot make it err. */
#include "runtime/policy/cache.h"

#include <string.h>

#include "memtide/policy.h"
#include "runtime/common/units.h"
#include "runtime/policy/parts/array.h"
#include "runtime/policy/random.h"

/* Two bits a page, so that the processor's cache holds the marks of a million pages. */
enum { RESIDENT = 1, KNOWN = 2, MARK_BITS = 2, MARKS_PER_WORD = 32, LEAST_ROOM_PAGES = 64 };

struct cache {
    struct memtide_cache view; /* first, so that a policy's pointer to it is one to the whole */
    const struct memtide_policy *policy;
    struct cache_hooks hooks;
    uint64_t *marks;
    uint64_t marks_room_pages, room_pages; /* differ only after a failure */
    uint64_t random_state;
    enum cache_result failure; /* or 0 */

    /* For a policy that has `uses`. */
    const struct memtide_request *request;
    uint32_t requested_page, prefetches;
    struct array dirty, early; /* a byte for each page; the pages to evict after the request */
    size_t early_count;
    uint64_t counters[MEMTIDE_POLICY_MAX_COUNTERS];

    _Alignas(max_align_t) char state[];
};

static const struct memtide_request no_request = { .address = MEMTIDE_NO_ADDRESS, .phase = "" };

static uint64_t mark_bits(uint32_t page, uint64_t marks)
{
    return marks << (page % MARKS_PER_WORD * MARK_BITS);
}

static bool has_mark(const struct cache *cache, uint32_t page, uint64_t mark)
{
    return page < cache->room_pages && (cache->marks[page / MARKS_PER_WORD] & mark_bits(page, mark));
}

static size_t marks_bytes(uint64_t pages)
{
    return pages / MARKS_PER_WORD * sizeof(uint64_t);
}

static void serve_park(struct memtide_cache *view, uint32_t page)
{
    struct cache *cache = (struct cache *)view;
    if (cache->hooks.park && cache->policy->hits != MEMTIDE_HITS_NONE && has_mark(cache, page, RESIDENT))
        cache->hooks.park(cache->hooks.context, page);
}

static uint64_t serve_random(struct memtide_cache *view, uint64_t bound)
{
    uint64_t *state = &((struct cache *)view)->random_state;
    return bound ? random_below(state, bound) : random_next(state);
}

static void *serve_reallocate(struct memtide_cache *view, void *block, size_t old_bytes, size_t new_bytes)
{
    struct cache *cache = (struct cache *)view;
    if (!block && !new_bytes)
        return NULL;
    block = cache->hooks.reallocate(block, old_bytes, new_bytes);
    if (!block && new_bytes)
        cache->failure = CACHE_NO_MEMORY;
    return block;
}

static bool may_use(struct cache *cache, uint64_t uses)
{
    if (!(cache->policy->uses & uses))
        cache->failure = CACHE_UNDECLARED;
    return !cache->failure;
}

static const struct memtide_request *serve_request(struct memtide_cache *view)
{
    may_use((struct cache *)view, UINT64_MAX);
    return ((struct cache *)view)->request;
}

static int serve_is_dirty(struct memtide_cache *view, uint32_t page)
{
    struct cache *cache = (struct cache *)view;
    return may_use(cache, MEMTIDE_USES_DIRTY) && page < cache->dirty.room_bytes &&
           ((const bool *)cache->dirty.items)[page];
}

static void serve_prefetch(struct memtide_cache *view, uint64_t address)
{
    struct cache *cache = (struct cache *)view;
    if (!may_use(cache, MEMTIDE_USES_PREFETCH) || !cache->hooks.fetch || cache->request == &no_request ||
        cache->request->cause != MEMTIDE_CAUSE_TOUCH ||
        cache->prefetches >= min_u64(MEMTIDE_POLICY_MAX_PREFETCH, view->capacity_pages / 2))
        return;
    cache->prefetches++;
    cache->hooks.fetch(cache->hooks.context, page_floor(address));
}

/* The policy may be in the middle of changing its queues, so `remove` must wait. */
static void serve_evict(struct memtide_cache *view, uint32_t page)
{
    struct cache *cache = (struct cache *)view;
    if (!may_use(cache, MEMTIDE_USES_EVICT) || cache->request == &no_request ||
        cache->request->cause == MEMTIDE_CAUSE_ADOPT || page == cache->requested_page ||
        !has_mark(cache, page, RESIDENT))
        return;
    uint32_t *pages = array_reserve(view, &cache->early, (cache->early_count + 1) * sizeof page);
    if (pages)
        pages[cache->early_count++] = page;
}

enum cache_hits cache_policy_hits(const struct memtide_policy *policy)
{
    if (!policy->hit || policy->hits == MEMTIDE_HITS_NONE)
        return CACHE_HITS_NONE;
    return policy->hits == MEMTIDE_HITS_PARKED ? CACHE_HITS_PARKED : CACHE_HITS_WINDOW;
}

struct cache *cache_create(const struct memtide_policy *policy, const struct cache_hooks *hooks,
                           uint64_t seed)
{
    struct cache *cache = hooks->reallocate(NULL, 0, sizeof *cache + policy->state_bytes);
    if (!cache)
        return NULL;
    cache->view = (struct memtide_cache){ .state = cache->state,
                                          .page_bytes = policy->page_bytes,
                                          .park = serve_park,
                                          .random = serve_random,
                                          .reallocate = serve_reallocate,
                                          .options = policy->options,
                                          .counters = cache->counters,
                                          .current_request = serve_request,
                                          .is_dirty = serve_is_dirty,
                                          .prefetch = serve_prefetch,
                                          .evict = serve_evict };
    cache->request = &no_request;
    cache->policy = policy;
    cache->hooks = *hooks;
    cache->random_state = seed;
    if (policy->create)
        policy->create(&cache->view);
    if (cache->failure != CACHE_NO_MEMORY)
        return cache;
    cache_destroy(cache);
    return NULL;
}

void cache_destroy(struct cache *cache)
{
    struct memtide_cache *view = &cache->view;
    if (cache->policy->destroy)
        cache->policy->destroy(view);
    array_free(view, &cache->dirty);
    array_free(view, &cache->early);
    serve_reallocate(view, view->page_data, cache->room_pages * view->page_bytes, 0);
    serve_reallocate(view, cache->marks, marks_bytes(cache->marks_room_pages), 0);
    cache->hooks.reallocate(cache, sizeof *cache + cache->policy->state_bytes, 0);
}

__attribute__((cold)) static bool make_room(struct cache *cache, uint32_t page)
{
    struct memtide_cache *view = &cache->view;
    uint64_t pages = (page + page / 4ULL + LEAST_ROOM_PAGES) / MARKS_PER_WORD * MARKS_PER_WORD;
    uint64_t *marks =
        serve_reallocate(view, cache->marks, marks_bytes(cache->room_pages), marks_bytes(pages));
    if (!marks)
        return false;
    cache->marks = marks;
    cache->marks_room_pages = pages;
    char *data = serve_reallocate(view, view->page_data, cache->room_pages * view->page_bytes,
                                  pages * view->page_bytes);
    if (cache->failure)
        return false;
    view->page_data = data;
    cache->room_pages = pages;
    return true;
}

static void remove_page(struct cache *cache, uint32_t page)
{
    cache->marks[page / MARKS_PER_WORD] &= ~mark_bits(page, RESIDENT);
    cache->view.resident_pages--;
    cache->policy->remove(&cache->view, page);
}

static inline void evict_page(struct cache *cache, uint32_t page)
{
    remove_page(cache, page);
    if (cache->hooks.evicted)
        cache->hooks.evicted(cache->hooks.context, page);
}

static inline void evict_one(struct cache *cache)
{
    uint32_t page = cache->policy->victim(&cache->view);
    if (cache->failure)
        return;
    if (!has_mark(cache, page, RESIDENT)) {
        cache->failure = CACHE_BAD_VICTIM;
        return;
    }
    evict_page(cache, page);
}

/* The one place that enforces the capacity. */
static inline void evict_down_to(struct cache *cache, uint64_t pages)
{
    struct memtide_cache *view = &cache->view;
    while (view->resident_pages > pages && !cache->failure) {
        uint64_t count = cache->policy->victim_count ? cache->policy->victim_count(view) : 1;
        for (count = max_u64(1, min_u64(count, view->resident_pages)); count && !cache->failure; count--)
            evict_one(cache);
    }
}

static enum cache_result take_miss(struct cache *cache, uint32_t page)
{
    struct memtide_cache *view = &cache->view;
    if (page >= cache->room_pages && !make_room(cache, page))
        return cache->failure;
    if (cache->policy->miss)
        cache->policy->miss(view, page);
    evict_down_to(cache, excess_u64(view->capacity_pages, 1));
    if (cache->failure)
        return cache->failure;
    cache->marks[page / MARKS_PER_WORD] |= mark_bits(page, RESIDENT | KNOWN);
    view->resident_pages++;
    cache->policy->load(view, page);
    return cache->failure ? cache->failure : CACHE_MISS;
}

enum cache_result cache_request(struct cache *cache, uint32_t page)
{
    if (cache->failure)
        return cache->failure;
    if (!has_mark(cache, page, RESIDENT))
        return take_miss(cache, page);
    if (cache->policy->hit)
        cache->policy->hit(&cache->view, page);
    return cache->failure ? cache->failure : CACHE_HIT;
}

static void note_access(struct cache *cache, uint32_t page, const struct memtide_request *request)
{
    bool *dirty = array_reserve(&cache->view, &cache->dirty, page + 1ULL);
    if (dirty)
        dirty[page] = request->is_write || request->cause == MEMTIDE_CAUSE_ADOPT ||
                      (dirty[page] && has_mark(cache, page, RESIDENT));
}

enum cache_result cache_request_described(struct cache *cache, uint32_t page,
                                          const struct memtide_request *request)
{
    if (cache->policy->uses & MEMTIDE_USES_DIRTY)
        note_access(cache, page, request);
    cache->request = request;
    cache->requested_page = page;
    cache->prefetches = 0;
    enum cache_result result = cache_request(cache, page);
    /* `remove` may ask for more, which moves the list. */
    for (size_t i = 0; i < cache->early_count && !cache->failure; i++) {
        uint32_t early = ((const uint32_t *)cache->early.items)[i];
        if (has_mark(cache, early, RESIDENT))
            evict_page(cache, early);
    }
    cache->early_count = 0;
    cache->request = &no_request;
    return cache->failure ? cache->failure : result;
}

enum cache_result cache_resize(struct cache *cache, uint64_t capacity_pages)
{
    uint64_t old_pages = cache->view.capacity_pages;
    cache->view.capacity_pages = capacity_pages;
    if (cache->policy->resize && capacity_pages != old_pages && !cache->failure)
        cache->policy->resize(&cache->view, old_pages);
    evict_down_to(cache, capacity_pages);
    return cache->failure;
}

void cache_forget(struct cache *cache, uint32_t page)
{
    if (cache->failure || !has_mark(cache, page, KNOWN))
        return;
    if (has_mark(cache, page, RESIDENT))
        remove_page(cache, page);
    if (cache->policy->forget && !cache->failure)
        cache->policy->forget(&cache->view, page);
    cache->marks[page / MARKS_PER_WORD] &= ~mark_bits(page, KNOWN);
    if (cache->view.page_bytes)
        memset(memtide_page(&cache->view, page), 0, cache->view.page_bytes);
}

const uint64_t *cache_counters(const struct cache *cache)
{
    return cache->counters;
}

bool cache_holds(const struct cache *cache, uint32_t page)
{
    return has_mark(cache, page, RESIDENT);
}

void cache_prefetch(const struct cache *cache, uint32_t page)
{
    if (page >= cache->room_pages || !cache->view.page_data)
        return;
    __builtin_prefetch(&cache->marks[page / MARKS_PER_WORD]);
    __builtin_prefetch(memtide_page(&cache->view, page), 1);
}
