/* The lists and ranges of --policy and --capacity, for `sim` and `sweep`. Each function adds to its list what
 * is not there yet, and gives 0, or -1 with a message. */
#pragma once

#include "runtime/base/error.h"
#include "tools/sim/trial.h"

enum { MAX_CONTENDERS = 64, MAX_CAPACITIES = 4096 };

struct contenders {
    struct contender items[MAX_CONTENDERS];
    size_t count;
};

/* The text is cut in place, and must outlive the list. */
int lists_add_policy(struct contenders *list, const char *name, struct error *error);
int lists_add_policies(struct contenders *list, char *text, struct error *error);

struct capacities {
    uint64_t pages[MAX_CAPACITIES];
    double percents[MAX_CAPACITIES]; /* of the peak, where a range was of percentages; else 0 */
    size_t count;
};

/* While the peak is unknown it is 0: the text is then checked, and what a percentage adds means nothing. */
int lists_add_capacities(struct capacities *list, const char *text, uint64_t peak_pages, struct error *error);

/* The spec of a schedule with pages in place of its percentages, for the caller to free; or NULL. */
char *lists_resolve_schedule(const char *spec, uint64_t peak_pages, struct error *error);
