/* Rows of results, as a table, JSON or CSV. The keys of the fields are published, and never change.
 * New fields go at the end, where they move no column of the CSV. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "runtime/log/policy_counters.h"

enum output_style { OUTPUT_TABLE, OUTPUT_JSON, OUTPUT_CSV };

enum field {
    FIELD_POLICY,
    FIELD_CAPACITY_PAGES,
    FIELD_CAPACITY_SOURCE,
    FIELD_SCHEDULE,
    FIELD_MEAN_CAPACITY_PAGES,
    FIELD_REQUESTS,
    FIELD_FAULTS,
    FIELD_FIRST_TOUCHES,
    FIELD_REFAULTS,
    FIELD_MISS_RATIO,
    FIELD_LFD_FAULTS,
    FIELD_RATIO_TO_LFD,
    FIELD_AUGMENT,
    FIELD_COST,
    FIELD_OPTIMAL_COST,
    FIELD_RATIO_TO_OPTIMUM,
    FIELD_ACCURACY,
    FIELD_BELOW_WINDOW,
    FIELD_WRITEBACKS,
    FIELD_FAULTS_LOW,
    FIELD_FAULTS_HIGH,
    FIELD_SOFT_FAULTS,
    FIELD_ALL_WRITES_SEEN,
    FIELD_PREFETCHED,
    FIELD_COUNT
};

struct value {
    enum { VALUE_ABSENT, VALUE_UNLIMITED, VALUE_TEXT, VALUE_COUNT, VALUE_REAL, VALUE_FLAG } kind;
    union {
        const char *text;
        uint64_t count;
        double real;
        bool flag;
    };
};

struct row {
    struct value values[FIELD_COUNT];
    struct policy_counters counters; /* only JSON has them */
};

/* The rows are asked for twice, so that a million of them need not be held. */
struct rows {
    size_t count;
    void (*get)(const void *context, size_t index, struct row *row); /* `row` comes zeroed */
    const void *context;
};

/* To standard output. */
void output_print(const struct rows *rows, enum output_style style);
