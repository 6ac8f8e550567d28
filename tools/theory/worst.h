/* The paper's worst-case sequences, made a word at a time so that they can be of any length. */
#pragma once

#include <stdbool.h>

#include "memtide/policy.h"
#include "runtime/base/error.h"

/* Pages are counted from 1. */
enum { WORD_GROW = -1, WORD_SHRINK = -2 };

struct word_sink {
    void *context;
    /* A page, WORD_GROW or WORD_SHRINK, and at least one repeat. False stops the sequence. */
    bool (*take)(void *context, int64_t word, uint64_t repeats);
};

/* Theorem 1's sequence, on which LFRU with 3m pages or one fewer takes about 2l faults. */
void worst_for_lfru(uint32_t m, uint64_t l, struct word_sink sink);

struct adversary {
    const struct memtide_policy *policy;
    uint64_t seed;
    uint32_t h, k;
    uint64_t rounds;
};

/* Theorem 6's sequence, on which the policy faults at every request. 0, or -1 with a message. */
int worst_for_policy(const struct adversary *adversary, struct word_sink sink, struct error *error);
