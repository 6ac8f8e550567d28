/* Each built-in policy against its rule, written in the slowest and plainest way. */
#include <stdlib.h>
#include <string.h>

#include "runtime/common/units.h"
#include "runtime/policy/parts/palindromes.h"
#include "tests/unit/tides.h"

enum { PAGES = 24, STEPS = 400, NONE = -1 };
enum rule { LRU, FIFO, CLOCK, FWF, LFU, LFRU, SIEVE, RULES };

static const char *const rule_names[RULES] = { "lru", "fifo", "clock", "fwf", "lfu", "lfru", "sieve" };

struct history {
    uint32_t *names;
    bool *faults;
    uint32_t count;
};

struct model {
    enum rule rule;
    uint32_t order[PAGES], count, hand; /* the resident pages, by load; for CLOCK, a circle */
    struct {
        uint32_t used, requests, generation;
        bool marked;
    } pages[PAGES];
    struct history history;
    bool as_lfu;
    uint32_t switches;
};

static bool plain_lean(const struct history *history, enum palindrome_half half)
{
    for (uint32_t length = 1; 2 * length <= history->count; length++) {
        int second_less_first = 0;
        uint32_t middle = history->count - length, i = 0;
        for (; i < length && history->names[middle + i] == history->names[middle - 1 - i]; i++)
            second_less_first += history->faults[middle + i] - history->faults[middle - 1 - i];
        if (i == length && (half == SECOND_HALF ? second_less_first > 0 : second_less_first < 0))
            return true;
    }
    return false;
}

static int place_of(const struct model *model, uint32_t page)
{
    for (uint32_t i = 0; i < model->count; i++)
        if (model->order[i] == page)
            return (int)i;
    return NONE;
}

static void take_out(struct model *model, uint32_t place)
{
    memmove(model->order + place, model->order + place + 1, (--model->count - place) * sizeof *model->order);
    model->hand -= place < model->hand;
    if (model->hand == model->count)
        model->hand = 0;
}

static uint64_t rank_of(const struct model *model, uint32_t place)
{
    uint32_t page = model->order[place];
    uint64_t requests = model->rule == LFU || model->as_lfu ? model->pages[page].requests : 0;
    return model->rule == FIFO ? place : requests * 2 * STEPS + model->pages[page].used;
}

static void evict(struct model *model)
{
    uint32_t victim = 0;
    REQUIRE(model->count, "nothing to evict");
    if (model->rule == FWF) {
        model->count = 0;
        return;
    }
    if (model->rule == CLOCK || model->rule == SIEVE) {
        for (; model->pages[model->order[model->hand]].marked; model->hand = (model->hand + 1) % model->count)
            model->pages[model->order[model->hand]].marked = false;
        victim = model->hand;
    } else {
        for (uint32_t i = 1; i < model->count; i++)
            victim = rank_of(model, i) < rank_of(model, victim) ? i : victim;
    }
    take_out(model, victim);
}

static void put_in(struct model *model, uint32_t page)
{
    uint32_t place = model->rule == CLOCK && model->hand ? model->hand++ : model->count;
    memmove(model->order + place + 1, model->order + place, (model->count++ - place) * sizeof *model->order);
    model->order[place] = page;
}

static bool request(struct model *model, uint32_t page, uint64_t capacity)
{
    struct history *history = &model->history;
    bool fault = place_of(model, page) == NONE;
    history->names[history->count] = page + PAGES * model->pages[page].generation;
    history->faults[history->count++] = fault;
    if (model->rule == LFRU && plain_lean(history, model->as_lfu ? FIRST_HALF : SECOND_HALF)) {
        model->as_lfu = !model->as_lfu;
        model->switches++;
    }
    if (fault && model->count == capacity)
        evict(model);
    if (fault)
        put_in(model, page);
    model->pages[page].used = history->count;
    model->pages[page].requests++;
    model->pages[page].marked = !(fault && model->rule == SIEVE);
    return fault;
}

static void forget(struct model *model, uint32_t page)
{
    if (place_of(model, page) != NONE)
        take_out(model, (uint32_t)place_of(model, page));
    model->pages[page].requests = 0;
    model->pages[page].generation++;
}

/* Gives the number of LFRU's switches. */
static uint32_t compare_with_model(enum rule rule, const struct sequence *sequence, uint32_t seed)
{
    uint32_t names[STEPS];
    bool faults[STEPS], faulted[STEPS + 1];
    struct model model = { .rule = rule, .history = { names, faults, 0 } };
    const uint64_t *value = sequence->values;
    uint64_t capacity = 0;
    tide_play(rule_names[rule], 1, sequence, faulted);
    for (size_t i = 0; i < sequence->count; i++) {
        uint32_t step = sequence->steps[i];
        if (step_kind(step) == STEP_RESIZE)
            for (capacity = *value++; model.count > capacity;)
                evict(&model);
        else if (step_kind(step) == STEP_FORGET)
            forget(&model, step_page(step));
        else
            REQUIRE(request(&model, step_page(step), capacity) == faulted[i], "%s, seed %u, step %zu",
                    rule_names[rule], seed, i);
    }
    return model.switches;
}

START_TEST(follows_its_rule)
{
    uint32_t switches = 0;
    for (uint32_t seed = 0; seed < 1000; seed++) {
        uint32_t pages = 2 + seed % (PAGES - 1);
        struct sequence sequence =
            tide_sequence((struct tide){ pages, 1 + pages / 2, STEPS, seed % 9, seed % 4 }, seed);
        switches += compare_with_model((enum rule)_i, &sequence, seed);
        sequence_free(&sequence);
    }
    ck_assert(_i != LFRU || switches > 500);
}
END_TEST

static void note_victim(void *victim, uint32_t page)
{
    *(uint32_t *)victim = page;
}

/* With pages 0 to 7 resident, page 8 evicts one, pages 0 to 2 are marked if they are left, and page 9 evicts.
 */
START_TEST(draws_victims_uniformly)
{
    enum { RUNS = 8000 };
    uint32_t first[10] = { 0 }, second[10] = { 0 }, victim = 0;
    struct cache_hooks hooks = { &victim, policy_reallocate, note_victim, NULL, NULL };
    for (uint64_t seed = 0; seed < RUNS; seed++) {
        struct cache *cache = cache_create(cache_builtin(_i ? "mark" : "rand"), &hooks, seed);
        cache_resize(cache, 8);
        for (uint32_t page = 0; page <= 8; page++)
            cache_request(cache, page);
        first[victim]++;
        for (uint32_t page = 0; page < 3; page++)
            if (cache_holds(cache, page))
                cache_request(cache, page);
        cache_request(cache, 9);
        second[victim]++;
        cache_destroy(cache);
    }
    for (uint32_t page = 0; page <= 8; page++) {
        double expected = page == 8 ? RUNS / 8. : RUNS * 7 / 64.;
        if (_i)
            expected = page < 3 || page == 8 ? 0 : RUNS / 5.;
        ck_assert_double_eq_tol(first[page], page < 8 ? RUNS / 8. : 0, 150);
        ck_assert_double_eq_tol(second[page], expected, 0.15 * expected + 0.5);
    }
}
END_TEST

static uint64_t request_range(struct cache *cache, uint32_t first, uint32_t count)
{
    uint64_t faults = 0;
    for (uint32_t page = first; page < first + count; page++)
        faults += cache_request(cache, page) == CACHE_MISS;
    return faults;
}

START_TEST(keeps_hot_pages_through_a_scan_and_a_shrink)
{
    static const char *const names[] = { "arc", "s3fifo", "sieve", "lru" };
    struct cache *cache =
        cache_create(cache_builtin(names[_i]), &(struct cache_hooks){ .reallocate = policy_reallocate }, 1);
    cache_resize(cache, 100);
    for (int i = 0; i < 4; i++)
        request_range(cache, 0, 30);
    request_range(cache, 1000, 1000);
    cache_resize(cache, 50);
    request_range(cache, 2000, 1000);
    ck_assert_uint_eq(request_range(cache, 0, 30), _i < 3 ? 0 : 30);
    cache_destroy(cache);
}
END_TEST

/* A loop of 60 comes back as ghosts, and so earns the room that 70 pages, once hot, still hold. */
START_TEST(learns_from_ghosts)
{
    struct cache *cache = cache_create(cache_builtin(_i ? "arc" : "s3fifo"),
                                       &(struct cache_hooks){ .reallocate = policy_reallocate }, 1);
    cache_resize(cache, 100);
    for (int i = 0; i < 4; i++)
        request_range(cache, 0, 70);
    for (int i = 0; i < 10; i++)
        request_range(cache, 1000, 60);
    ck_assert_uint_eq(request_range(cache, 1000, 60), 0);
    cache_destroy(cache);
}
END_TEST

static void *from_heap(struct memtide_cache *cache, void *block, size_t old_bytes, size_t new_bytes)
{
    (void)cache;
    return policy_reallocate(block, old_bytes, new_bytes);
}

static struct memtide_cache heap = { .reallocate = from_heap };

/* Periodic texts have long series; nested ones, as abacaba with doubled letters, have many. */
static uint32_t letter_at(uint32_t kind, uint32_t i, uint64_t *seed)
{
    if (!random_below(seed, 400))
        return 99;
    if (kind < 4)
        return (uint32_t)min_u64(i % (2 * kind + 2), 2 * kind + 1 - i % (2 * kind + 2));
    return kind == 4 ? (uint32_t)__builtin_ctz(i / 2 + 1) : (uint32_t)random_below(seed, 2);
}

START_TEST(finds_the_palindromes_that_plain_search_finds)
{
    enum { LENGTH = 2 * PALINDROME_EXACT_MEMBERS };
    uint32_t names[LENGTH], leans = 0;
    bool faults[LENGTH];
    for (uint32_t run = 0; run < 96; run++) {
        struct history history = { names, faults, 0 };
        struct palindromes palindromes = { 0 };
        uint64_t seed = run, rarity = 1U << run / 6 % 8;
        for (uint32_t i = 0; i < LENGTH; i++) {
            names[i] = letter_at(run % 6, i, &seed);
            faults[history.count++] = (run < 48) == !random_below(&seed, rarity);
            palindromes_add(&heap, &palindromes, names[i], faults[i]);
            for (enum palindrome_half half = FIRST_HALF; half <= SECOND_HALF; half++) {
                bool lean = plain_lean(&history, half);
                REQUIRE(palindromes_lean(&palindromes, half) == lean, "run %u, request %u", run, i);
                leans += lean;
            }
        }
        array_free(&heap, &palindromes.history);
    }
    ck_assert_uint_gt(leans, 5000);
}
END_TEST

START_TEST(sees_palindromes_up_to_the_limit_in_bounded_memory)
{
    struct palindromes palindromes = { 0 };
    for (uint32_t i = 0; i < 2500000; i++) {
        palindromes_add(&heap, &palindromes, 7, i == 1200000);
        /* The one fault is in the second half of some palindrome, or the first, until it is too old for that.
         */
        uint32_t age = i - 1200000;
        REQUIRE(palindromes_lean(&palindromes, SECOND_HALF) == (age < PALINDROME_MAX_REQUESTS / 2), "at %u",
                i);
        REQUIRE(palindromes_lean(&palindromes, FIRST_HALF) == (age && age < PALINDROME_MAX_REQUESTS), "at %u",
                i);
    }
    ck_assert_uint_eq(palindromes.series_count, 1);
    ck_assert_uint_le(palindromes.history.room_bytes, 8 << 20);
    array_free(&heap, &palindromes.history);
}
END_TEST

void suite_fill(TCase *tests)
{
    tcase_add_loop_test(tests, follows_its_rule, 0, RULES);
    tcase_add_loop_test(tests, draws_victims_uniformly, 0, 2);
    tcase_add_loop_test(tests, keeps_hot_pages_through_a_scan_and_a_shrink, 0, 4);
    tcase_add_loop_test(tests, learns_from_ghosts, 0, 2);
    tcase_add_test(tests, finds_the_palindromes_that_plain_search_finds);
    tcase_add_test(tests, sees_palindromes_up_to_the_limit_in_bounded_memory);
}
