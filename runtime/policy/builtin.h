/* The built-in policies, and what several of them share. */
#pragma once

#include "memtide/policy.h"
#include "runtime/policy/parts/array.h"

extern const struct memtide_policy policy_lru, policy_fifo, policy_clock, policy_fwf, policy_rand,
    policy_mark, policy_lfu, policy_lfru, policy_arc, policy_sieve, policy_s3fifo;

/* For a policy whose state begins with the queue of all resident pages. */
void queue_load(struct memtide_cache *cache, uint32_t page);
void queue_remove(struct memtide_cache *cache, uint32_t page);
uint32_t queue_oldest(struct memtide_cache *cache);
