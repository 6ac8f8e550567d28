/* A run's totals, as `--stats`, `report --json` and the summary give them. */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdio.h>

#include "runtime/common/counters.h"
#include "runtime/log/policy_counters.h"

enum unpaged_kind { UNPAGED_ANON, UNPAGED_SHARED, UNPAGED_FILE, UNPAGED_KINDS };

struct totals {
    struct counters counters;
    uint64_t peak_resident_pages;
    uint64_t peak_paged_pages;   /* the most touched pages alive at once, resident or not */
    uint64_t capacity_pages;     /* the last, or SIZE_UNLIMITED */
    uint64_t min_capacity_pages; /* over the run */
    uint64_t max_capacity_pages;
    uint64_t
        over_capacity_pages;   /* the most by which pins, floors or a failing store kept the run above it */
    uint64_t store_errors;     /* failed writes */
    uint64_t store_data_bytes; /* what the store held at its fullest */
    uint64_t store_own_bytes;  /* the room that took */
    uint64_t processes;        /* an exec does not make another */
    uint64_t unpaged_programs; /* that the tree started, such as setuid ones */
    uint64_t wall_ns;
    uint64_t unpaged_pages[UNPAGED_KINDS]; /* the most of each that was resident outside the capacity */
    bool has_added_counts;                 /* unpaged_pages and syscall_faults, which older logs lack */
    struct policy_counters policy_counters;
};

/* A new object, with sizes in bytes (null for no limit) and times in seconds. */
json_t *totals_json(const struct totals *totals);

/* Whether the memory outside the capacity is worth a line; and whether it dwarfs all that was paged. */
bool totals_unpaged_matters(const struct totals *totals);
bool totals_bound_little(const struct totals *totals);

struct unpaged_text {
    char text[160];
};

struct unpaged_text totals_describe_unpaged(const struct totals *totals);

/* The few lines of the summary. */
void totals_print(const struct totals *totals, FILE *stream);

/* Parts of it, for the report: the words on the peak and the capacity, and the lines that apply only to
 * some runs, each as `indent`, a name in ten columns, `gap` and the text. */
void totals_print_sizes(const struct totals *totals, FILE *stream);
void totals_print_extras(const struct totals *totals, const char *indent, const char *gap, FILE *stream);
