#include "tools/sim/trace/census.h"

#include <stdio.h>

enum { NUMBERS_PER_WORD = 3, ENOUGH_IDS = 1000 };

int census_end(const struct census *census, uint64_t *line, struct error *error)
{
    if (census->off || !census->words || census->numbers < NUMBERS_PER_WORD * census->words)
        return 0;
    *line = census->first_word_line;
    return error_set(error, "'%s' is not a number, as most ids are; remove the line, or give --names",
                     census->first_word);
}

int census_add(struct census *census, struct span id, uint64_t *line, struct error *error)
{
    if (census->off)
        return 0;
    if (span_is_numeric(id)) {
        census->numbers++;
    } else if (!census->words++) {
        census->first_word_line = *line;
        snprintf(census->first_word, sizeof census->first_word, "%.*s", SPAN_QUOTED(id));
    }
    if (!census->words || census->numbers + census->words < ENOUGH_IDS)
        return 0;
    int result = census_end(census, line, error);
    census->off = true;
    return result;
}
