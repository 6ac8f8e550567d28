#pragma once

#include <stdint.h>

#include "runtime/base/error.h"

struct memtide_policy;

/* Once run.policy is loaded: gives it its options, and makes room for its counters. 0, or -1 with a message.
 */
int policy_host_prepare(struct error *error);

/* Starts a process that runs a plug-in for one pager. Gives the pager's socket, or -1 with errno set. */
int policy_host_start(const struct memtide_policy *policy, uint64_t seed);
