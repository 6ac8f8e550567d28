#pragma once

#include <stdint.h>

struct memtide_policy;

/* Starts a process that runs a plug-in for one pager. Gives the pager's socket, or -1 with errno set. */
int policy_host_start(const struct memtide_policy *policy, uint64_t seed);
