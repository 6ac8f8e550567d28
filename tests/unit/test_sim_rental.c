/* RAM rental, on seeded random sequences: the optimum, the online rule, and Corollary 1. */
#include <stdlib.h>
#include <string.h>

#include "runtime/policy/cache.h"
#include "tests/unit/suite.h"
#undef fail /* Check has one too */
#include "tools/sim/simulation.h"

enum { PAGES = 6, SETS = 1 << PAGES, ROUNDS = 200 };

static uint32_t draw(unsigned *seed, uint32_t bound)
{
    return (uint32_t)rand_r(seed) % bound;
}

/* Whole numbers, so that costs are exact. */
static struct rent_prices random_prices(unsigned seed)
{
    struct rent_prices prices = { .fault = 1 + draw(&seed, 40) };
    prices.page = draw(&seed, 4);
    return prices;
}

/* The capacities are `scale` times those that the seed gives. */
static struct sequence random_sequence(unsigned seed, uint32_t pages, uint64_t scale, bool forgets)
{
    struct sequence sequence = { 0 };
    for (uint32_t i = 0; i < 25 * pages; i++) {
        if (!i || !draw(&seed, 8))
            sequence_add_value(&sequence, STEP_RESIZE, scale * (1 + draw(&seed, pages / 2)));
        enum step_kind kind = forgets && !draw(&seed, 10) ? STEP_FORGET : STEP_REQUEST;
        sequence_add(&sequence, kind, draw(&seed, pages));
    }
    return sequence;
}

/* Uses up the sequence. */
static double simulated_cost(const char *policy, struct plan plan, struct sequence sequence,
                             struct rent_prices prices)
{
    struct contender contender = { policy, cache_builtin(policy) };
    struct trial trial = { &contender, .plan = &plan };
    struct simulation *simulation =
        simulation_create(&(struct simulation_setup){ &trial, 1, 1, { 1, 1 }, .jobs = 1 });
    struct sink sink = simulation_sink(simulation);
    struct feed feed = { &sink, .part = sequence };
    struct error error;
    ck_assert(!feed_end(&feed, &error) && !simulation_finish(simulation, &error) && !trial.tally.starved);
    simulation_destroy(simulation);
    return rental_cost(prices, trial.tally.faults, trial.tally.held);
}

static double optimal_cost(const struct sequence *sequence, struct rent_prices prices)
{
    struct rental_optimum optimum = { .break_even = rental_break_even(prices) };
    rental_optimum_feed(&optimum, sequence);
    rental_optimum_free(&optimum);
    return rental_cost(prices, optimum.faults, optimum.held);
}

/* The cheapest way to hold each set of pages after each step, where any may be dropped between steps. */
static double searched_cost(const struct sequence *sequence, struct rent_prices prices)
{
    const double impossible = 1e18;
    double cost[SETS], after[SETS];
    for (uint32_t set = 0; set < SETS; set++)
        cost[set] = set ? impossible : 0;
    for (size_t i = 0; i < sequence->count; i++) {
        enum step_kind kind = step_kind(sequence->steps[i]);
        uint32_t bit = 1U << step_page(sequence->steps[i]);
        if (kind == STEP_RESIZE)
            continue;
        for (uint32_t set = 0; set < SETS; set++) {
            double rent = prices.page * __builtin_popcount(set | bit);
            double hit = cost[set | bit], miss = cost[set & ~bit] + prices.fault;
            after[set] = kind == STEP_REQUEST ? rent + (hit < miss ? hit : miss)
                         : set & bit          ? impossible
                                              : cost[set];
        }
        memcpy(cost, after, sizeof cost);
    }
    return cost[0];
}

START_TEST(the_optimum_equals_a_search_of_all_resident_sets)
{
    for (unsigned seed = 0; seed < ROUNDS; seed++) {
        struct sequence sequence = random_sequence(seed, PAGES, 1, true);
        ck_assert_double_eq(optimal_cost(&sequence, random_prices(seed)),
                            searched_cost(&sequence, random_prices(seed)));
        sequence_free(&sequence);
    }
}
END_TEST

START_TEST(the_online_rule_costs_at_most_twice_the_optimum)
{
    for (unsigned seed = 0; seed < ROUNDS; seed++) {
        struct rent_prices prices = random_prices(seed);
        struct sequence sequence = random_sequence(seed, 2 + seed % 40, 1, true);
        double optimum = optimal_cost(&sequence, prices);
        struct plan rule = { PLAN_RENT, .break_even = rental_break_even(prices) };
        double online = simulated_cost("lru", rule, sequence, prices);
        ck_assert(optimum <= online && online <= 2 * optimum);
    }
}
END_TEST

/* LFD is the cheapest policy under a given capacity sequence, so it stands for all. */
START_TEST(corollary_1_twice_the_capacity_costs_at_most_twice_any_policy)
{
    static const char *const policies[] = { "lru", "fifo", "clock", "fwf", "mark" };
    struct plan own = { .kind = PLAN_OWN };
    for (unsigned seed = 0; seed < ROUNDS; seed++) {
        struct rent_prices prices = random_prices(seed);
        uint32_t pages = 2 + seed % 40;
        double best = simulated_cost("lfd", own, random_sequence(seed, pages, 1, false), prices);
        for (size_t i = 0; i < COUNT_OF(policies); i++)
            ck_assert_double_le(
                simulated_cost(policies[i], own, random_sequence(seed, pages, 2, false), prices), 2 * best);
    }
}
END_TEST

/* Four pages that were popular keep LFU from holding the two that are now. */
static struct sequence change_of_phase(uint64_t capacity_pages)
{
    struct sequence sequence = { 0 };
    sequence_add_value(&sequence, STEP_RESIZE, capacity_pages);
    for (uint32_t i = 0; i < 500; i++)
        sequence_add(&sequence, STEP_REQUEST, i < 400 ? i / 100 : 4 + i % 2);
    return sequence;
}

START_TEST(corollary_1_does_not_extend_to_lfu)
{
    struct rent_prices prices = { 1000, 1 };
    struct plan own = { .kind = PLAN_OWN };
    double best = simulated_cost("lfd", own, change_of_phase(2), prices);
    ck_assert_double_le(simulated_cost("lru", own, change_of_phase(4), prices), 2 * best);
    ck_assert_double_gt(simulated_cost("lfu", own, change_of_phase(4), prices), 2 * best);
}
END_TEST

void suite_fill(TCase *tests)
{
    tcase_add_test(tests, the_optimum_equals_a_search_of_all_resident_sets);
    tcase_add_test(tests, the_online_rule_costs_at_most_twice_the_optimum);
    tcase_add_test(tests, corollary_1_twice_the_capacity_costs_at_most_twice_any_policy);
    tcase_add_test(tests, corollary_1_does_not_extend_to_lfu);
}
