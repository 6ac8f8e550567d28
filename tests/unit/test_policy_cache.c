/* What the cache promises to a policy, and what the pager and the simulator rely on from every built-in. */
#include <stdio.h>
#include <string.h>

#include "runtime/common/units.h"
#include "tests/unit/tides.h"

enum { PAGES = 300, STEPS = 5000, SEEDS = 20 };

static const struct tide busy_tide = { PAGES, PAGES / 3, STEPS, 1, 3 };
static const struct cache_hooks plain_hooks = { .reallocate = policy_reallocate };

static char calls[256];
static uint32_t forced_victim;

static void note(const char *call, uint64_t value)
{
    snprintf(calls + strlen(calls), sizeof calls - strlen(calls), "%s%lu ", call, (unsigned long)value);
}

static void spy_miss(struct memtide_cache *cache, uint32_t page)
{
    note("miss", page);
    note("data", (*(uint8_t *)memtide_page(cache, page))++);
}

#define SPY(call)                                                                                            \
    static void spy_##call(struct memtide_cache *cache, uint32_t page)                                       \
    {                                                                                                        \
        note(#call, page);                                                                                   \
        note("of", cache->resident_pages);                                                                   \
    }
SPY(load)
SPY(hit)
SPY(remove)
SPY(forget)

static void spy_resize(struct memtide_cache *cache, uint64_t old_capacity_pages)
{
    note("from", old_capacity_pages);
    note("to", cache->capacity_pages);
}

static uint32_t spy_victim(struct memtide_cache *cache)
{
    for (uint32_t page = 0; page < 10; page++)
        memtide_park(cache, page);
    memtide_park(cache, MEMTIDE_NO_PAGE);
    return forced_victim;
}

static const struct memtide_policy spy = { .page_bytes = 1,
                                           .miss = spy_miss,
                                           .load = spy_load,
                                           .hit = spy_hit,
                                           .victim = spy_victim,
                                           .remove = spy_remove,
                                           .forget = spy_forget,
                                           .resize = spy_resize };

static void note_evicted(void *context, uint32_t page)
{
    (void)context;
    note("evicted", page);
}

static void note_park(void *context, uint32_t page)
{
    (void)context;
    note("park", page);
}

static const struct cache_hooks spy_hooks = { NULL, policy_reallocate, note_evicted, note_park, NULL };

#define EXPECT_CALLS(action, expected)                                                                       \
    do {                                                                                                     \
        calls[0] = 0;                                                                                        \
        action;                                                                                              \
        ck_assert_str_eq(calls, expected);                                                                   \
    } while (0)

START_TEST(calls_the_policy_in_the_documented_order)
{
    struct cache *cache = cache_create(&spy, &spy_hooks, 1);
    EXPECT_CALLS(cache_resize(cache, 1), "from0 to1 ");
    EXPECT_CALLS(cache_resize(cache, 1), "");
    EXPECT_CALLS(cache_request(cache, 5), "miss5 data0 load5 of1 ");
    EXPECT_CALLS(cache_request(cache, 5), "hit5 of1 ");
    forced_victim = 5;
    EXPECT_CALLS(cache_request(cache, 9000), "miss9000 data0 park5 remove5 of0 evicted5 load9000 of1 ");
    forced_victim = 9000;
    EXPECT_CALLS(cache_resize(cache, 0), "from1 to0 remove9000 of0 evicted9000 ");
    cache_resize(cache, SIZE_UNLIMITED);
    EXPECT_CALLS(cache_request(cache, 5), "miss5 data1 load5 of1 ");
    EXPECT_CALLS(cache_forget(cache, 5), "remove5 of0 forget5 of0 ");
    EXPECT_CALLS(cache_forget(cache, 9000), "forget9000 of0 ");
    EXPECT_CALLS(cache_forget(cache, 9000), "");
    EXPECT_CALLS(cache_forget(cache, UINT32_MAX), "");
    EXPECT_CALLS(cache_request(cache, 5), "miss5 data0 load5 of1 ");
    cache_destroy(cache);
}
END_TEST

START_TEST(refuses_an_invalid_victim_for_good)
{
    static const uint32_t victims[] = { 20, 22, 23, 1000000, MEMTIDE_NO_PAGE };
    struct cache *cache = cache_create(&spy, &spy_hooks, 1);
    cache_resize(cache, 1);
    cache_request(cache, 20);
    forced_victim = 20;
    cache_request(cache, 21);
    forced_victim = victims[_i / 2];
    calls[0] = 0;
    ck_assert_int_eq(_i % 2 ? cache_request(cache, 22) : cache_resize(cache, 0), CACHE_BAD_VICTIM);
    ck_assert_str_eq(calls, _i % 2 ? "miss22 data0 " : "from1 to0 ");
    EXPECT_CALLS(ck_assert_int_eq(cache_request(cache, 21), CACHE_BAD_VICTIM), "");
    EXPECT_CALLS(cache_forget(cache, 21), "");
    ck_assert(cache_holds(cache, 21));
    cache_destroy(cache);
}
END_TEST

/* A pager in miniature. */
struct watcher {
    bool resident[PAGES], parked[PAGES];
    uint32_t count;
    uint32_t scramble; /* the cache knows page p as (p + scramble) % PAGES */
    bool only_parked_hits, single_steps;
    uint64_t capacity, digest, hits_told; /* the digest is of all evictions, in order */
};

static void watch_eviction(void *context, uint32_t page)
{
    struct watcher *watcher = context;
    REQUIRE(watcher->resident[page], "evicted page %u is not resident", page);
    watcher->resident[page] = false;
    watcher->count--;
    watcher->digest = watcher->digest * 1000003 + (page + PAGES - watcher->scramble) % PAGES + 1;
}

static void watch_park(void *context, uint32_t page)
{
    ((struct watcher *)context)->parked[page] = true;
}

static void watch_request(struct watcher *watcher, struct cache *cache, uint32_t page)
{
    bool hit = watcher->resident[page];
    if (hit && watcher->only_parked_hits && !watcher->parked[page])
        return;
    watcher->hits_told += hit;
    REQUIRE(cache_request(cache, page) == (hit ? CACHE_HIT : CACHE_MISS), "wrong result for page %u", page);
    watcher->count += !hit;
    watcher->resident[page] = true;
    watcher->parked[page] = false;
}

static void watch_resize(struct watcher *watcher, struct cache *cache, uint64_t capacity)
{
    while (watcher->capacity != capacity) {
        watcher->capacity =
            watcher->single_steps && watcher->capacity > capacity ? watcher->capacity - 1 : capacity;
        REQUIRE(cache_resize(cache, watcher->capacity) >= 0, "resize failed");
    }
}

static struct watcher watch(const struct memtide_policy *policy, uint64_t seed, struct watcher watcher)
{
    struct sequence sequence = tide_sequence(busy_tide, seed);
    struct cache *cache = cache_create(
        policy, &(struct cache_hooks){ &watcher, policy_reallocate, watch_eviction, watch_park, NULL }, 1);
    const uint64_t *value = sequence.values;
    for (size_t i = 0; i < sequence.count; i++) {
        uint32_t step = sequence.steps[i], page = (step_page(step) + watcher.scramble) % PAGES;
        if (step_kind(step) == STEP_RESIZE) {
            watch_resize(&watcher, cache, *value++);
        } else if (step_kind(step) == STEP_FORGET) {
            cache_forget(cache, page);
            watcher.count -= watcher.resident[page];
            watcher.resident[page] = false;
        } else {
            watch_request(&watcher, cache, page);
        }
        REQUIRE(watcher.count <= watcher.capacity, "%s is over capacity", policy->name);
    }
    cache_destroy(cache);
    sequence_free(&sequence);
    return watcher;
}

START_TEST(ignores_page_numbers_and_the_size_of_steps)
{
    const struct memtide_policy *policy = cache_builtin_at((size_t)_i);
    for (uint32_t seed = 0; seed < SEEDS; seed++) {
        uint64_t digest = watch(policy, seed, (struct watcher){ 0 }).digest;
        ck_assert_uint_ne(digest, 0);
        ck_assert_uint_eq(watch(policy, seed, (struct watcher){ .scramble = 7 * seed + 1 }).digest, digest);
        ck_assert_uint_eq(watch(policy, seed, (struct watcher){ .single_steps = true }).digest, digest);
    }
}
END_TEST

START_TEST(needs_only_the_hits_that_it_parks_for)
{
    static const char *const names[] = { "clock", "mark", "fifo", "rand", "fwf" };
    const struct memtide_policy *policy = cache_builtin(names[_i]);
    ck_assert_int_eq(cache_policy_hits(policy), _i < 2 ? CACHE_HITS_PARKED : CACHE_HITS_NONE);
    for (uint32_t seed = 0; seed < SEEDS; seed++) {
        struct watcher all = watch(policy, seed, (struct watcher){ 0 });
        struct watcher few = watch(policy, seed, (struct watcher){ .only_parked_hits = true });
        ck_assert_uint_eq(few.digest, all.digest);
        ck_assert_uint_lt(few.hits_told, all.hits_told);
        ck_assert_int_eq(few.hits_told > 0, _i < 2);
    }
}
END_TEST

static size_t held_bytes, grants_left = SIZE_MAX;

static void *rationed(void *block, size_t old_bytes, size_t new_bytes)
{
    if (new_bytes && !grants_left)
        return NULL;
    grants_left -= new_bytes != 0;
    held_bytes += new_bytes - old_bytes;
    return policy_reallocate(block, old_bytes, new_bytes);
}

START_TEST(reports_any_failed_allocation_and_frees_all)
{
    enum cache_result result = CACHE_NO_MEMORY;
    for (size_t grants = 0; result == CACHE_NO_MEMORY; grants++) {
        grants_left = grants;
        struct cache *cache =
            cache_create(cache_builtin_at((size_t)_i), &(struct cache_hooks){ .reallocate = rationed }, 1);
        if (!cache)
            continue;
        cache_resize(cache, 200);
        for (uint32_t i = 0; i < 1000; i++)
            result = cache_request(cache, i / 2);
        cache_destroy(cache);
        ck_assert_uint_eq(held_bytes, 0);
        ck_assert(result == CACHE_NO_MEMORY || (result == CACHE_HIT && grants > 3));
    }
}
END_TEST

START_TEST(takes_memory_by_pages_and_not_by_capacity)
{
    enum { MANY = 100000 };
    const struct memtide_policy *policy = cache_builtin_at((size_t)_i);
    struct cache *cache = cache_create(policy, &(struct cache_hooks){ .reallocate = rationed }, 1);
    cache_resize(cache, SIZE_UNLIMITED);
    ck_assert_uint_lt(held_bytes, 4096);
    for (uint32_t page = 0; page < MANY; page++)
        REQUIRE(cache_request(cache, page) == CACHE_MISS, "page %u", page);
    ck_assert_uint_le(held_bytes, MANY * (strncmp(policy->name, "lf", 2) ? 16 : 96));
    ck_assert(cache_holds(cache, 0));
    cache_destroy(cache);
}
END_TEST

/* Quadratic work here would take hours. */
START_TEST(copes_with_a_million_repeats)
{
    struct cache *cache = cache_create(cache_builtin("lfru"), &plain_hooks, 1);
    uint32_t faults = 0;
    for (uint32_t i = 0; i < 1000000; i++) {
        if (_i && i % 1000 == 0)
            cache_resize(cache, 0);
        cache_resize(cache, 1);
        faults += cache_request(cache, 0) == CACHE_MISS;
    }
    ck_assert_uint_eq(faults, _i ? 1000 : 1);
    cache_destroy(cache);
}
END_TEST

void suite_fill(TCase *tests)
{
    int builtins = 0;
    while (cache_builtin_at((size_t)builtins))
        builtins++;
    tcase_add_test(tests, calls_the_policy_in_the_documented_order);
    tcase_add_loop_test(tests, refuses_an_invalid_victim_for_good, 0, 10);
    tcase_add_loop_test(tests, ignores_page_numbers_and_the_size_of_steps, 0, builtins);
    tcase_add_loop_test(tests, needs_only_the_hits_that_it_parks_for, 0, 5);
    tcase_add_loop_test(tests, reports_any_failed_allocation_and_frees_all, 0, builtins);
    tcase_add_loop_test(tests, takes_memory_by_pages_and_not_by_capacity, 0, builtins);
    tcase_add_loop_test(tests, copes_with_a_million_repeats, 0, 2);
}
