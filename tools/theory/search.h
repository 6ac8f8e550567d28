/* A seeded search for small sequences that a judge finds broken. */
#pragma once

#include "tools/theory/judge.h"

enum { SEARCH_MAX_FINDINGS = 40 };

struct search {
    const struct memtide_policy *policy;
    uint64_t seed; /* of the search, and of the policy */
    uint64_t trials;
    uint32_t capacity_pages; /* from 1 to PROBE_MAX_CAPACITY */
};

struct finding {
    struct probe probe;
    struct verdict verdict;
};

struct findings {
    uint32_t count;
    struct finding
        items[SEARCH_MAX_FINDINGS]; /* the smallest is first; its verdict is not broken if none is */
};

/* `leads` are sequences that may be near a find. 0, or -1 with a message. */
int search_run(const struct search *search, judge_function *judge, const struct findings *leads,
               struct findings *findings, struct error *error);
