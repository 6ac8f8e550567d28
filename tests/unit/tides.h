/* Seeded request sequences under a changing capacity, for the tests of policies. */
#pragma once

#include "runtime/plugin/policy_load.h"
#include "runtime/policy/random.h"
#include "tests/unit/suite.h"
#include "tools/theory/play.h"

struct tide {
    uint32_t pages, most_capacity, steps;
    uint32_t resize_percent, forget_percent;
};

/* Requests are skewed, and often walk back through the past, which makes palindromes. */
static inline struct sequence tide_sequence(struct tide tide, uint64_t seed)
{
    struct sequence sequence = { 0 };
    size_t mirror = 0;
    sequence_add_value(&sequence, STEP_RESIZE, 1 + random_below(&seed, tide.most_capacity));
    while (sequence.count < tide.steps) {
        uint64_t percent = random_below(&seed, 100);
        uint32_t page = (uint32_t)random_below(&seed, 1 + random_below(&seed, tide.pages));
        if (percent < tide.resize_percent) {
            sequence_add_value(&sequence, STEP_RESIZE, random_below(&seed, tide.most_capacity));
            sequence_add_value(&sequence, STEP_RESIZE, 1 + random_below(&seed, tide.most_capacity));
        } else if (percent < tide.resize_percent + tide.forget_percent) {
            sequence_add(&sequence, STEP_FORGET, page);
        } else {
            if (!random_below(&seed, 8))
                mirror = mirror ? 0 : sequence.count;
            while (mirror && step_kind(sequence.steps[mirror - 1]) != STEP_REQUEST)
                mirror--;
            sequence_add(&sequence, STEP_REQUEST, mirror ? step_page(sequence.steps[--mirror]) : page);
        }
    }
    return sequence;
}

/* `faulted` may be NULL. */
static inline uint64_t tide_play(const char *policy, uint64_t seed, const struct sequence *sequence,
                                 bool *faulted)
{
    struct error error = { "" };
    int64_t faults = play_policy(cache_builtin(policy), seed, sequence, faulted, &error);
    if (faults < 0)
        ck_abort_msg("%s", error.text);
    return (uint64_t)faults;
}

/* Check writes to a file for each assertion that passes, which is too slow for a million of them. */
#define REQUIRE(condition, ...)                                                                              \
    do {                                                                                                     \
        if (!(condition))                                                                                    \
            ck_abort_msg(__VA_ARGS__);                                                                       \
    } while (0)
