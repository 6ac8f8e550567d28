/* Sums the costs of stacks by their call sites, for the rankings of code and of data. A zeroed struct, once
 * it has `stacks`, is empty. */
#pragma once

#include "tools/report/ledger.h"
#include "tools/report/stacks.h"

struct sites {
    struct stacks *stacks;
    bool shows_holdings;
    struct ledger by_stack;
    struct site {
        uint32_t heaviest_stack;
        uint64_t census;                            /* the last that counted it */
        uint64_t counted_bytes, counted_cold_bytes; /* in that one, so far */
        uint64_t most_bytes, bytes, cold_bytes;
    } * all;
    size_t room;
};

/* For each NOTE_HOLDING, in order. */
void sites_add_holding(struct sites *sites, const struct log_note *note);

/* As ledger_rank, from the costs in by_stack. Python's shutdown is no line of the program, so it is not
 * ranked, but follows as a last row. Call it once. */
json_t *sites_rank(struct sites *sites, enum weight weight, size_t limit);

void sites_free(struct sites *sites);
