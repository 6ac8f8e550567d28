/* LFD and the miss-ratio curve, against slow and obvious versions, on seeded random sequences. */
#include <stdlib.h>
#include <string.h>

#include "runtime/common/units.h"
#include "tests/unit/suite.h"
#include "tools/sim/curve.h"
#include "tools/sim/lfd.h"

enum { MAX_PAGES = 200, SEARCH_PAGES = 6, SETS = 1 << SEARCH_PAGES, IMPOSSIBLE = 1000000 };

static uint32_t draw(unsigned *seed, uint32_t bound)
{
    return (uint32_t)rand_r(seed) % bound;
}

static struct sequence random_sequence(unsigned seed, uint32_t pages, uint32_t steps)
{
    struct sequence sequence = { 0 };
    sequence_add_value(&sequence, STEP_RESIZE, 1 + draw(&seed, pages));
    for (uint32_t i = 0; i < steps; i++) {
        uint32_t choice = draw(&seed, 20), page = draw(&seed, 1 + draw(&seed, pages));
        if (choice == 0)
            sequence_add_value(&sequence, STEP_RESIZE, 1 + page);
        else
            sequence_add(&sequence, choice < 4 ? STEP_FORGET : choice < 6 ? STEP_LOAD : STEP_REQUEST, page);
    }
    return sequence;
}

static uint64_t plain_lru_faults(const struct sequence *sequence, uint32_t capacity)
{
    uint32_t stack[MAX_PAGES + 1], count = 0;
    uint64_t faults = 0;
    for (size_t i = 0; i < sequence->count; i++) {
        enum step_kind kind = step_kind(sequence->steps[i]);
        uint32_t page = step_page(sequence->steps[i]), at = 0;
        if (kind == STEP_RESIZE)
            continue;
        while (at < count && stack[at] != page)
            at++;
        if (at < count)
            memmove(stack + at, stack + at + 1, (--count - at) * sizeof *stack);
        else if (kind == STEP_REQUEST)
            faults++;
        if (kind == STEP_FORGET)
            continue;
        memmove(stack + 1, stack, count * sizeof *stack);
        stack[0] = page;
        count += count < capacity;
    }
    return faults;
}

/* The cheapest way to each resident set, where any pages may be dropped at any step. */
static uint64_t fewest_faults(const struct sequence *sequence)
{
    uint64_t cost[SETS] = { 0 }, capacity = 0;
    const uint64_t *value = sequence->values;
    for (uint32_t set = 1; set < SETS; set++)
        cost[set] = IMPOSSIBLE;
    for (size_t i = 0; i < sequence->count; i++) {
        enum step_kind kind = step_kind(sequence->steps[i]);
        uint32_t bit = 1U << step_page(sequence->steps[i]);
        uint64_t after[SETS];
        if (kind == STEP_RESIZE)
            capacity = *value++;
        for (uint32_t set = 0; set < SETS; set++) {
            uint32_t with = kind <= STEP_LOAD ? set | bit : set;
            after[set] = IMPOSSIBLE;
            if ((uint64_t)__builtin_popcount(with) > capacity || (kind == STEP_FORGET && set & bit))
                continue;
            after[set] = cost[with];
            if (kind <= STEP_LOAD)
                after[set] = min_u64(cost[with], cost[set & ~bit] + (kind == STEP_REQUEST));
        }
        memcpy(cost, after, sizeof cost);
    }
    return cost[0];
}

START_TEST(lfd_is_optimal_with_forgets_and_loads)
{
    for (unsigned seed = 0; seed < 300; seed++) {
        struct sequence sequence = random_sequence(seed, SEARCH_PAGES, seed % 100 ? seed : 5000);
        ck_assert_uint_eq(lfd_faults(&sequence), fewest_faults(&sequence));
        sequence_free(&sequence);
    }
}
END_TEST

START_TEST(lfd_keeps_nothing_at_capacity_zero)
{
    struct sequence sequence = { 0 };
    ck_assert_uint_eq(lfd_faults(&sequence), 0);
    for (int i = 0; i < 3; i++)
        sequence_add(&sequence, STEP_REQUEST, 7);
    ck_assert_uint_eq(lfd_faults(&sequence), 3);
    sequence_free(&sequence);
}
END_TEST

START_TEST(curve_equals_lru_at_every_capacity)
{
    for (unsigned seed = 0; seed < 12; seed++) {
        uint32_t pages = seed % 2 ? MAX_PAGES : 10;
        struct sequence sequence = random_sequence(seed, pages, 3000);
        struct curve *curve = curve_create();
        curve_feed(curve, &sequence);
        curve_finish(curve);
        for (uint32_t capacity = 0; capacity <= pages; capacity++)
            ck_assert_uint_eq(curve_faults(curve, capacity), plain_lru_faults(&sequence, capacity));
        uint64_t enough = curve_enough_pages(curve);
        ck_assert_uint_eq(curve_faults(curve, enough), curve_faults(curve, SIZE_UNLIMITED));
        ck_assert_uint_gt(curve_faults(curve, enough - 1), curve_faults(curve, enough));
        curve_destroy(curve);
        sequence_free(&sequence);
    }
}
END_TEST

void suite_fill(TCase *tests)
{
    tcase_add_test(tests, lfd_is_optimal_with_forgets_and_loads);
    tcase_add_test(tests, lfd_keeps_nothing_at_capacity_zero);
    tcase_add_test(tests, curve_equals_lru_at_every_capacity);
}
