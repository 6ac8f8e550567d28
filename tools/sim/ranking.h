/* Says which policies a log can tell apart: one is better than another only if their ranges do not meet. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct ranked {
    const char *name;
    uint64_t faults_low, faults_high; /* the second may be UINT64_MAX */
};

/* Those that nothing beats, as "sieve" or "one of lru, arc", for the caller to free. NULL if that is all. */
char *ranking_best(const struct ranked *policies, size_t count);

/* The command that would tell. */
#define RANKING_ADVICE                                                                                       \
    "'memtide run --trace FILE', then 'memtide sim FILE --live --policy all --capacity SIZE'"
