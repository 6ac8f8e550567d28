/* Percentiles of the time a fault, from a histogram whose bins are under 1% wide. A zeroed struct is empty.
 */
#pragma once

#include <jansson.h>
#include <stdint.h>

enum { STALL_BITS = 7 };

struct stalls {
    uint64_t count;
    uint64_t longest_ns;
    uint64_t bins[(64 - STALL_BITS + 1) << STALL_BITS];
};

void stalls_add(struct stalls *stalls, uint64_t ns);

/* Each percentile is rounded down to its bin, so that a lower bound stays one. */
json_t *stalls_json(const struct stalls *stalls);
