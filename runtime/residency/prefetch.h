/* Loads pages before they are touched. */
#pragma once

#include "runtime/residency/state.h"

/* For --readahead: learns from a fault, and fetches what its sequential or strided run will need next, or
 * else some of its neighbours. */
void prefetch_after(struct residency *residency, uint32_t page);

/* Fetches what the policy asked for during a fault. */
void prefetch_wanted(struct residency *residency);

/* Fetches every evicted page of a range that a pin or a lock covers. */
void prefetch_pinned(struct residency *residency, uint64_t start, uint64_t end);

/* For a hint: fetches the evicted pages of a range, as far as the capacity allows. */
void prefetch_range(struct residency *residency, uint64_t start, uint64_t end);

/* Maps the evicted pages, as far as they fit, and the parked ones. */
void prefetch_all(struct residency *residency);
