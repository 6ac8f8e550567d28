/* Any word may name a page, but a few words among many numbers are totals, missing values or slips. */
#pragma once

#include "runtime/base/error.h"
#include "runtime/tabular/span.h"

struct census {
    bool off;
    uint64_t numbers, words;
    uint64_t first_word_line;
    char first_word[64];
};

/* Each gives 0, or -1 with a message, and then sets `*line` to that of the word. */
int census_add(struct census *census, struct span id, uint64_t *line, struct error *error);
int census_end(const struct census *census, uint64_t *line, struct error *error);
