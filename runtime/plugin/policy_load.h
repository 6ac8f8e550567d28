/* Policies as users name them, for ordinary code that has libc. */
#pragma once

#include <stdio.h>

#include "memtide/policy.h"
#include "runtime/base/error.h"

/* A built-in policy, or the plug-in at a path: a name that has a slash or ends in ".so". A plug-in stays
 * loaded. NULL with a message. */
const struct memtide_policy *policy_load(const char *name_or_path, struct error *error);

struct policy_names {
    char text[128];
};

/* "lru, fifo, ...", for help and messages. */
struct policy_names policy_builtin_names(void);

/* Until policy_restore_stdout, printf goes to standard error, so that what a plug-in prints stays out of a
 * verb's results. Gives the real standard output. No other thread may be running. */
FILE *policy_divert_stdout(void);
void policy_restore_stdout(FILE *real_stdout);

/* How many counters a policy names. */
size_t policy_counter_count(const struct memtide_policy *policy);

/* For struct cache_hooks, from the C library's heap. */
void *policy_reallocate(void *block, size_t old_bytes, size_t new_bytes);
