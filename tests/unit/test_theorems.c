/* The paper's theorems as seeded property tests. With SHOW_THEOREMS set, as by `make paper`, each prints its
 * statement beside what was measured. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "runtime/common/units.h"
#include "tests/unit/tides.h"
#include "tools/sim/lfd.h"
#include "tools/theory/judge.h"
#include "tools/theory/ratio.h"
#include "tools/theory/worst.h"

#define SHOW(...) ((void)(getenv("SHOW_THEOREMS") && (printf(__VA_ARGS__), fflush(stdout))))

struct builder {
    struct sequence sequence;
    uint64_t capacity, requests;
};

static bool build(void *context, int64_t word, uint64_t repeats)
{
    struct builder *builder = context;
    if (word < 0) {
        builder->capacity = word == WORD_GROW ? builder->capacity + repeats : builder->capacity - repeats;
        sequence_add_value(&builder->sequence, STEP_RESIZE, builder->capacity);
    }
    for (; word > 0 && repeats; repeats--, builder->requests++)
        sequence_add(&builder->sequence, STEP_REQUEST, (uint32_t)word);
    return true;
}

START_TEST(theorem_1)
{
    enum { SEQUENCES = 2000 };
    static const char *const names[] = { "lfru", "lfu", "lru", "fifo", "clock", "fwf", "lfd" };
    static const struct {
        uint32_t m, l, faults[COUNT_OF(names)];
    } known[] = { { 1, 10, { 22, 22, 4, 5, 5, 7, 4 } },
                  { 2, 50, { 105, 105, 7, 8, 8, 13, 7 } },
                  { 100, 2000, { 4299, 4299, 301, 302, 302, 601, 301 } } };
    SHOW("Theorem 1. LFRU is as good as LRU in fixed memory, and one shrink makes it arbitrarily bad.\n");
    for (uint32_t seed = 0; seed < SEQUENCES; seed++) {
        struct sequence sequence =
            tide_sequence((struct tide){ 3 + seed % 8, 2 + seed % 5, 300, 0, 0 }, seed);
        REQUIRE(tide_play("lfru", 1, &sequence, NULL) == tide_play("lru", 1, &sequence, NULL), "seed %u",
                seed);
        sequence_free(&sequence);
    }
    SHOW("  fixed memory: the faults of LRU on all %d sequences\n", SEQUENCES);
    for (size_t row = 0; row < COUNT_OF(known); row++) {
        struct builder builder = { 0 };
        worst_for_lfru(known[row].m, known[row].l, (struct word_sink){ &builder, build });
        SHOW("  m = %u, l = %u:", known[row].m, known[row].l);
        for (size_t i = 0; i < COUNT_OF(names); i++) {
            uint64_t faults = cache_builtin(names[i]) ? tide_play(names[i], 1, &builder.sequence, NULL)
                                                      : lfd_faults(&builder.sequence);
            SHOW(" %s %" PRIu64 "%s", names[i], faults, i + 1 < COUNT_OF(names) ? "," : "\n");
            ck_assert_uint_eq(faults, known[row].faults[i]);
        }
        sequence_free(&builder.sequence);
    }
}
END_TEST

/* Tries every choice of victim at every eviction. */
static uint64_t fewest_faults(const uint32_t *step, const uint32_t *end, const uint64_t *value,
                              uint64_t capacity, uint32_t resident)
{
    if (step == end)
        return 0;
    uint32_t wanted = step_kind(*step) == STEP_REQUEST ? 1U << step_page(*step) : 0;
    if ((uint64_t)__builtin_popcount(resident | wanted) > capacity) {
        uint64_t fewest = UINT64_MAX;
        for (uint32_t victim = 1; victim <= resident; victim *= 2)
            if (resident & victim)
                fewest = min_u64(fewest, fewest_faults(step, end, value, capacity, resident & ~victim));
        return fewest;
    }
    if (!wanted)
        return fewest_faults(step + 1, end, value + 1, *value, resident);
    return !(resident & wanted) + fewest_faults(step + 1, end, value, capacity, resident | wanted);
}

START_TEST(theorem_2)
{
    enum { SEQUENCES = 3000 };
    uint32_t beats_lru = 0;
    SHOW("Theorem 2. LFD takes the fewest faults on any sequence, whatever the capacity does.\n");
    for (uint32_t seed = 0; seed < SEQUENCES; seed++) {
        struct sequence sequence = tide_sequence((struct tide){ 7, 4, 22, 10, 0 }, seed);
        uint64_t faults = lfd_faults(&sequence);
        REQUIRE(faults ==
                    fewest_faults(sequence.steps, sequence.steps + sequence.count, sequence.values, 0, 0),
                "seed %u", seed);
        beats_lru += faults < tide_play("lru", 1, &sequence, NULL);
        sequence_free(&sequence);
    }
    ck_assert_uint_gt(beats_lru, SEQUENCES / 10);
    SHOW("  equal to exhaustive search on all %d sequences; LRU is worse on %u\n", SEQUENCES, beats_lru);
}
END_TEST

START_TEST(theorem_3)
{
    enum { SEQUENCES = 5000, CONSERVATIVE = 3 };
    static const char *const names[] = { "lru", "fifo", "clock", "lfu", "lfru" };
    SHOW("Theorem 3. LRU, FIFO and CLOCK are dynamically conservative.\n"
         "  sequences, of %d, with a short subsequence of more faults than pages:\n ",
         SEQUENCES);
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct subject subject = { .policy = cache_builtin(names[i]), .error = &(struct error){ "" } };
        uint32_t broken = 0;
        for (uint32_t seed = 0; seed < SEQUENCES; seed++) {
            struct probe probe;
            struct verdict verdict;
            probe_invent(&probe, 2 + seed % 7, &(uint64_t){ seed });
            probe_tidy(&probe, PROBE_MAX_CAPACITY);
            REQUIRE(!judge_conservative(&subject, &probe, &verdict), "%s", subject.error->text);
            broken += verdict.broken;
        }
        sequence_free(&subject.scratch);
        SHOW(" %s %u%s", names[i], broken, i + 1 < COUNT_OF(names) ? "," : "\n");
        ck_assert_int_eq(broken == 0, i < CONSERVATIVE);
    }
}
END_TEST

/* A random sequence, Theorem 1's, or one made against some policy; no capacity is above k. */
static struct sequence hard_sequence(uint32_t seed, uint32_t h, uint32_t k, const char *target)
{
    if (seed % 2 == 0)
        return tide_sequence((struct tide){ k + 1 + seed % 3, k, 300, seed % 20, 0 }, seed);
    struct builder builder = { 0 };
    if (seed % 4 == 1 && k >= 3) {
        worst_for_lfru(k / 3, 1 + seed % 100, (struct word_sink){ &builder, build });
        return builder.sequence;
    }
    struct adversary adversary = { cache_builtin(target), seed, h, k, 30 };
    REQUIRE(!worst_for_policy(&adversary, (struct word_sink){ &builder, build }, &(struct error){ "" }), "%u",
            seed);
    return builder.sequence;
}

static void draw_h_and_k(uint64_t seed, uint32_t *h, uint32_t *k)
{
    *k = 2 + (uint32_t)random_below(&seed, 9);
    *h = 2 + (uint32_t)random_below(&seed, *k - 1);
}

START_TEST(theorem_4)
{
    enum { SEQUENCES = 1000, BOUNDED = 5 };
    static const char *const names[] = { "lru", "fifo", "clock", "fwf", "mark", "lfu", "lfru" };
    SHOW("Theorem 4. A marking or dynamically conservative policy takes at most rho_EL(h, k) times the "
         "faults\n"
         "of the optimum with h/k of the capacity.\n  the largest share of that bound in %d sequences:\n ",
         SEQUENCES);
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        double largest = 0;
        for (uint32_t seed = 0, h, k; seed < SEQUENCES; seed++) {
            draw_h_and_k(seed, &h, &k);
            struct sequence sequence = hard_sequence(seed, h, k, names[i]);
            struct fraction ratio = ratio_dynamic(h, k);
            largest = fmax(largest, (double)(tide_play(names[i], seed, &sequence, NULL) * ratio.denominator) /
                                        (double)(play_optimum(&sequence, h, k) * ratio.numerator));
            sequence_free(&sequence);
        }
        SHOW(" %s %.3f%s", names[i], largest,
             i + 1 < COUNT_OF(names) ? "," : " (the last two are neither)\n");
        ck_assert_double_gt(largest, 0.95);
        ck_assert_int_eq(largest <= 1, i < BOUNDED);
    }
}
END_TEST

/* Theorem 6's adversary as an online player: it keeps the same pages for good, whatever the policy does. */
static uint64_t online_adversary_faults(const struct sequence *sequence, uint64_t kept_pages)
{
    uint64_t faults = kept_pages;
    for (size_t i = 0; i < sequence->count; i++)
        faults += step_kind(sequence->steps[i]) == STEP_REQUEST && step_page(sequence->steps[i]) > kept_pages;
    return faults;
}

static struct builder attack(const char *name, uint64_t seed, uint32_t h, uint32_t k, uint64_t rounds)
{
    struct builder builder = { 0 };
    struct adversary adversary = { cache_builtin(name), seed, h, k, rounds };
    ck_assert_int_eq(
        worst_for_policy(&adversary, (struct word_sink){ &builder, build }, &(struct error){ "" }), 0);
    return builder;
}

START_TEST(theorem_5)
{
    enum { SEQUENCES = 200, SEEDS = 50 };
    double largest = 0;
    SHOW("Theorem 5. So does RAND on average, against an adaptive online adversary.\n");
    for (uint32_t seed = 0, h, k; seed < SEQUENCES; seed++) {
        draw_h_and_k(seed, &h, &k);
        struct sequence sequence = hard_sequence(seed, h, k, "lru");
        double mean = 0;
        for (uint64_t i = 0; i < SEEDS; i++)
            mean += (double)tide_play("rand", i, &sequence, NULL) / SEEDS;
        largest =
            fmax(largest, mean / fraction_value(ratio_dynamic(h, k)) / (double)play_optimum(&sequence, h, k));
        sequence_free(&sequence);
    }
    SHOW("  the largest share of the bound in %d fixed sequences, each the mean of %d seeds: %.3f\n",
         SEQUENCES, SEEDS, largest);
    ck_assert_double_le(largest, 1);

    struct builder builder = attack("rand", 1, 3, 6, 40000);
    double ratio = (double)tide_play("rand", 1, &builder.sequence, NULL) /
                   (double)online_adversary_faults(&builder.sequence, 2);
    SHOW("  against the adaptive adversary, which pages online, with h/k = 3/6: %.3f; rho_EL is %.3f\n",
         ratio, 5. / 3);
    ck_assert_double_eq_tol(ratio, 5. / 3, 0.02);
    sequence_free(&builder.sequence);
}
END_TEST

START_TEST(theorem_6)
{
    static const uint32_t pairs[][2] = { { 1, 4 }, { 3, 6 }, { 4, 8 }, { 5, 10 }, { 8, 8 }, { 51, 102 } };
    SHOW("Theorem 6. No online policy does better than rho_EL(h, k).\n"
         "  every built-in policy faults at every request of its adversary; the lowest ratio to LFD:\n");
    for (size_t pair = 0; pair < COUNT_OF(pairs); pair++) {
        uint32_t h = pairs[pair][0], k = pairs[pair][1];
        double lowest = INFINITY, bound = fraction_value(ratio_dynamic(h, k));
        for (size_t i = 0; cache_builtin_at(i); i++) {
            struct builder builder = attack(cache_builtin_at(i)->name, 5, h, k, k > 10 ? 500 : 2000);
            ck_assert_uint_eq(tide_play(cache_builtin_at(i)->name, 5, &builder.sequence, NULL),
                              builder.requests);
            lowest = fmin(lowest, (double)builder.requests / (double)play_optimum(&builder.sequence, h, k));
            sequence_free(&builder.sequence);
        }
        SHOW("  h/k = %u/%u: %.3f; rho_EL is %.3f, the classic ratio %.3f\n", h, k, lowest, bound,
             fraction_value(ratio_classic(h, k)));
        ck_assert_double_eq_tol(lowest, bound, 0.005 * bound);
    }
}
END_TEST

/* Of a - b * factor. */
static int compare(struct fraction a, struct fraction b, struct fraction factor)
{
    unsigned __int128 left = (unsigned __int128)(a.numerator * b.denominator) * factor.denominator;
    unsigned __int128 right = (unsigned __int128)(b.numerator * a.denominator) * factor.numerator;
    return (left > right) - (left < right);
}

static const struct fraction one = { 1, 1 };

START_TEST(theorem_7)
{
    enum { MOST = 1999 };
    uint32_t equal = 0;
    SHOW("Theorem 7. For odd h and k = 2h, rho_EL is at least 1 + 1/k - 2/k^2 times the classic ratio.\n");
    for (uint64_t h = 1, k = 2; h <= MOST; h += 2, k += 4) {
        int order =
            compare(ratio_dynamic(h, k), ratio_classic(h, k), (struct fraction){ k * k + k - 2, k * k });
        REQUIRE(order >= 0, "h = %" PRIu64, h);
        equal += order == 0;
    }
    SHOW("  true for all %d odd h up to %d, with equality for %u\n", (MOST + 1) / 2, MOST, equal);
}
END_TEST

static struct fraction plain_dynamic_ratio(uint64_t h, uint64_t k)
{
    struct fraction best = one;
    for (uint64_t c = 1; c <= k; c++) {
        struct fraction ratio = { c, c - h * (c - 1) / k };
        best = compare(ratio, best, one) > 0 ? ratio : best;
    }
    return best;
}

/* Gives whether the two ratios differ. */
static bool check_bounds(uint64_t h, uint64_t k)
{
    struct fraction dynamic = ratio_dynamic(h, k), classic = ratio_classic(h, k);
    int order = compare(dynamic, classic, one);
    REQUIRE(compare(dynamic, plain_dynamic_ratio(h, k), one) == 0 && order >= 0 &&
                compare(dynamic, classic, (struct fraction){ k + 1, k }) < 0 &&
                (!order || (k - h) * (k - h) >= k),
            "h = %" PRIu64 ", k = %" PRIu64, h, k);
    return order;
}

START_TEST(theorem_8)
{
    enum { MOST = 200, LARGE = 100000, LARGE_PAIRS = 100 };
    uint32_t pairs = 0, above = 0;
    SHOW("Theorem 8. rho_EL is from 1 to less than 1 + 1/k times the classic ratio, and equal to it if\n"
         "h > k - sqrt(k).\n");
    for (uint64_t k = 1; k <= MOST; k++)
        for (uint64_t h = 1; h <= k; h++, pairs++)
            above += check_bounds(h, k);
    for (uint64_t seed = 0, i = 0; i < LARGE_PAIRS; i++) {
        uint64_t k = 1 + random_below(&seed, LARGE);
        check_bounds(1 + random_below(&seed, k), k);
    }
    ck_assert_uint_gt(above, 0);
    SHOW("  true for all %u pairs with k up to %d, of which %u are above the classic ratio,\n"
         "  and for %d random pairs with k up to %d\n",
         pairs, MOST, above, LARGE_PAIRS, LARGE);
}
END_TEST

void suite_fill(TCase *tests)
{
    tcase_add_test(tests, theorem_1);
    tcase_add_test(tests, theorem_2);
    tcase_add_test(tests, theorem_3);
    tcase_add_test(tests, theorem_4);
    tcase_add_test(tests, theorem_5);
    tcase_add_test(tests, theorem_6);
    tcase_add_test(tests, theorem_7);
    tcase_add_test(tests, theorem_8);
}
