/* The counters that a policy plug-in names, summed over a run or a trial. */
#pragma once

#include <jansson.h>
#include <stdio.h>

#include "memtide/policy.h"

struct policy_counters {
    size_t count;
    struct policy_counter {
        char name[MEMTIDE_POLICY_MAX_NAME + 1]; /* letters, digits, '_' and '-' */
        uint64_t value;
    } items[MEMTIDE_POLICY_MAX_COUNTERS];
};

/* Adds the key "policy_counters", if there are any. */
void policy_counters_add_json(const struct policy_counters *counters, json_t *object);

/* "NAME 1,234, NAME 56", and a line end. */
void policy_counters_print(const struct policy_counters *counters, FILE *stream);
