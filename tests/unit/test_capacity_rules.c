/* --rent and --target-stall, on a model of a program with a clock of its own: random touches in a large
 * phase and then a small one, under a real policy. */
#include <math.h>
#include <stdbool.h>

#include "runtime/base/size.h"
#include "runtime/capacity/governor.h"
#include "runtime/capacity/stall.h"
#include "runtime/plugin/policy_load.h"
#include "runtime/policy/cache.h"
#include "runtime/policy/random.h"
#include "tests/unit/suite.h"

enum { LARGE_PAGES = 4096, SMALL_PAGES = 256, TOUCH_NS = 20000, FAULT_NS = 50000, PHASES = 3 };

static const struct {
    uint32_t pages, touches;
} phases[PHASES] = { { LARGE_PAGES, 100000 }, { SMALL_PAGES, 400000 }, { LARGE_PAGES, 100000 } };

static const char *const policies[] = { "lru", "fifo", "clock", "rand" };

struct outcome {
    double page_seconds, faults;
    uint64_t most_pages;
    /* Of the second half of each phase. */
    double mean_pages[PHASES], stall_share[PHASES];
};

struct model {
    struct governor *governor;
    struct cache *cache;
    struct governor_reading now;
    struct governor_decision decision;
    bool touched[LARGE_PAGES];
    uint64_t random;
    struct outcome outcome;
};

static void note_eviction(void *context, uint32_t page)
{
    (void)page;
    ((struct model *)context)->now.resident_pages--;
}

static void touch(struct model *model, uint32_t pages)
{
    struct governor_reading *now = &model->now;
    if (now->time_ns >= model->decision.next_time_ns ||
        counters_faults(&now->counters) >= model->decision.next_faults) {
        model->decision = governor_decide(model->governor, now);
        cache_resize(model->cache, model->decision.capacity_pages);
        model->outcome.most_pages = max_u64(model->outcome.most_pages, model->decision.capacity_pages);
    }
    uint32_t page = (uint32_t)random_below(&model->random, pages);
    uint64_t stall_ns = cache_request(model->cache, page) == CACHE_MISS ? FAULT_NS : 0;
    if (stall_ns) {
        ++*(model->touched[page] ? &now->counters.refaults : &now->counters.first_touches);
        now->resident_pages++;
    }
    model->touched[page] = true;
    now->counters.stall_ns += stall_ns;
    now->time_ns += TOUCH_NS + stall_ns;
    model->outcome.page_seconds +=
        (double)model->decision.capacity_pages * (double)(TOUCH_NS + stall_ns) / 1e9;
}

static void run_phase(struct model *model, size_t phase)
{
    for (uint32_t i = 0; i < phases[phase].touches / 2; i++)
        touch(model, phases[phase].pages);
    struct governor_reading before = model->now;
    double page_seconds = model->outcome.page_seconds;
    for (uint32_t i = 0; i < phases[phase].touches / 2; i++)
        touch(model, phases[phase].pages);
    double passed_ns = (double)(model->now.time_ns - before.time_ns);
    model->outcome.mean_pages[phase] = (model->outcome.page_seconds - page_seconds) * 1e9 / passed_ns;
    model->outcome.stall_share[phase] =
        (double)(model->now.counters.stall_ns - before.counters.stall_ns) / passed_ns;
}

static struct outcome run_model(const char *policy, struct governor_options options)
{
    struct error error;
    struct model model = { .governor = governor_create(&options, &error) };
    struct cache_hooks hooks = { .context = &model,
                                 .reallocate = policy_reallocate,
                                 .evicted = note_eviction };
    ck_assert_ptr_nonnull(model.governor);
    model.cache = cache_create(cache_builtin(policy), &hooks, 1);
    for (size_t phase = 0; phase < PHASES; phase++)
        run_phase(&model, phase);
    model.outcome.faults = (double)counters_faults(&model.now.counters);
    cache_destroy(model.cache);
    governor_destroy(model.governor);
    return model.outcome;
}

static double cost_of(struct outcome outcome, double fault_price)
{
    return fault_price * outcome.faults + outcome.page_seconds;
}

START_TEST(the_stall_target_follows_the_phases)
{
    struct outcome outcome = run_model(policies[_i], (struct governor_options){ .target_stall = "5%" });
    for (size_t phase = 0; phase < PHASES; phase++) {
        ck_assert_double_lt(outcome.stall_share[phase], 0.05);
        ck_assert_double_gt(outcome.mean_pages[phase], 0.9 * phases[phase].pages);
        ck_assert_double_lt(outcome.mean_pages[phase], 1.15 * phases[phase].pages);
    }
}

/* Nothing stalls, so the rule keeps to the ceiling while pages come, whatever it held earlier. */
START_TEST(the_settled_capacity_is_that_of_the_second_half)
{
    struct stall_rule rule;
    struct governor_reading reading = { 0 };
    uint64_t pages[3];
    stall_start(&rule, 50000);
    ck_assert(!stall_settled_pages(&rule, pages));
    for (uint64_t ms = 1; ms <= 10000; ms++) {
        reading.time_ns = ms * NS_PER_MS;
        reading.resident_pages = ms < 6000 ? 5000 : 700;
        reading.counters.first_touches += 5000;
        stall_decide(&rule, &reading, reading.resident_pages);
    }
    ck_assert(stall_settled_pages(&rule, pages));
    ck_assert_uint_eq(pages[1], 700);
}
END_TEST

START_TEST(a_looser_target_holds_less)
{
    struct outcome outcome = run_model("lru", (struct governor_options){ .target_stall = "50%" });
    ck_assert_double_lt(outcome.mean_pages[0], 0.85 * LARGE_PAGES);
    ck_assert_double_lt(outcome.stall_share[0], 0.5);
}

START_TEST(rent_costs_less_than_the_best_constant)
{
    static const uint64_t constants[] = { 128, 256, 512, 1024, 2048, 3072, 3840, 4096 };
    double best = INFINITY;
    for (size_t i = 0; i < COUNT_OF(constants); i++) {
        struct size_text capacity = size_spell_pages(constants[i]);
        best =
            fmin(best,
                 cost_of(run_model(policies[_i], (struct governor_options){ .capacity = capacity.text }), 1));
    }
    ck_assert_double_lt(
        cost_of(run_model(policies[_i], (struct governor_options){ .rent = "fault=1,page=1" }), 1), best);
}

START_TEST(cheaper_faults_rent_less)
{
    struct outcome cheap = run_model("lru", (struct governor_options){ .rent = "10ms" });
    struct outcome dear = run_model("lru", (struct governor_options){ .rent = "100,1" });
    struct outcome free_pages = run_model("lru", (struct governor_options){ .rent = "1,0" });
    struct outcome free_faults = run_model("lru", (struct governor_options){ .rent = "0,1" });
    ck_assert_double_lt(cheap.mean_pages[0], 0.6 * LARGE_PAGES);
    ck_assert_double_gt(dear.mean_pages[1], 0.9 * LARGE_PAGES);
    ck_assert_double_lt(free_pages.faults, 1.01 * LARGE_PAGES);
    ck_assert_double_lt(free_faults.mean_pages[0], 4 * FLOOR_PAGES);
}

START_TEST(the_ceiling_holds_and_does_not_wind_a_rule_up)
{
    struct governor_options options = { .capacity = "1000p" };
    *(_i ? &options.rent : &options.target_stall) = _i ? "1s" : "5%";
    struct outcome outcome = run_model("lru", options);
    ck_assert_uint_eq(outcome.most_pages, 1000);
    ck_assert_double_lt(outcome.mean_pages[1], 1.15 * SMALL_PAGES);
}

void suite_fill(TCase *tests)
{
    tcase_add_loop_test(tests, the_stall_target_follows_the_phases, 0, COUNT_OF(policies));
    tcase_add_test(tests, the_settled_capacity_is_that_of_the_second_half);
    tcase_add_test(tests, a_looser_target_holds_less);
    tcase_add_loop_test(tests, rent_costs_less_than_the_best_constant, 0, COUNT_OF(policies));
    tcase_add_test(tests, cheaper_faults_rent_less);
    tcase_add_loop_test(tests, the_ceiling_holds_and_does_not_wind_a_rule_up, 0, 2);
}
