/* A filter applied to a log: the stretch of time that it covers, and its totals. */
#pragma once

#include "tools/report/filter.h"

struct selection {
    struct catalog *catalog;
    const struct filter *filter;
    uint64_t from_ns, to_ns; /* its first and last moment; totals.wall_ns leaves out the gaps between */
    struct totals totals;
    bool recorded; /* the totals are the run's own, and not worked out from events */
};

int selection_measure(struct selection *selection, struct catalog *catalog, const struct filter *filter,
                      struct error *error);

/* The object of `run --stats`, with null for what events cannot tell, and "complete": false for a cut log. */
json_t *selection_totals_json(const struct selection *selection);
