/* Runs a policy, or the optimum, on a sequence in memory. */
#pragma once

#include <stdbool.h>

#include "memtide/policy.h"
#include "runtime/base/error.h"
#include "runtime/policy/cache.h"
#include "tools/sim/sequence.h"

/* The policy's faults on requests, resizes and forgets, or -1 with a message. Unless NULL, faulted[i] is set
 * to whether step i was a fault. */
int64_t play_policy(const struct memtide_policy *policy, uint64_t seed, const struct sequence *sequence,
                    bool *faulted, struct error *error);

/* LFD's faults with floor(h / k) of the sequence's capacities. */
uint64_t play_optimum(const struct sequence *sequence, uint64_t h, uint64_t k);

/* Words a negative result of the cache, and returns -1. */
int play_failure(const struct memtide_policy *policy, enum cache_result result, struct error *error);

/* A read. The theory is of paging on demand, so its caches have no hook for prefetches. */
enum cache_result play_request(const struct memtide_policy *policy, struct cache *cache, uint32_t page);
