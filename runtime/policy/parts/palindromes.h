/* The palindromes of even length that end at the latest request, and the faults in their halves. */
#pragma once

#include <stdbool.h>

#include "runtime/policy/builtin.h"

enum {
    PALINDROME_MAX_REQUESTS = 1000000, /* longer ones are not seen */
    PALINDROME_EXACT_MEMBERS = 256,    /* see palindromes_lean */
    PALINDROME_MAX_SERIES = 64,        /* each series is at least a third shorter than the one before */
};

/* Palindromes whose halves have longest, longest - step, ... requests. */
struct palindrome_series {
    uint32_t longest, step, count;
};

/* Zeroed, it has seen no request. */
struct palindromes {
    struct array history;
    uint64_t requests;
    uint32_t series_count;
    struct palindrome_series series[PALINDROME_MAX_SERIES]; /* longest first */
};

enum palindrome_half { FIRST_HALF, SECOND_HALF };

/* Equal names are the same page. False if memory is out. */
bool palindromes_add(struct memtide_cache *cache, struct palindromes *palindromes, uint32_t name, bool fault);

/* Whether some palindrome has more faults in that half than in the other. Never true wrongly. The work for
 * one series is bounded, so one with more than PALINDROME_EXACT_MEMBERS members, and with faults all through
 * it, is searched only in part, shortest first. */
bool palindromes_lean(const struct palindromes *palindromes, enum palindrome_half half);
