/* Works out, from the first rows of a table, how it is parted, where its data starts, and which column
 * holds the page. */
#pragma once

#include "tools/sim/trace/span.h"

struct csv_layout {
    char delimiter;
    size_t column;     /* counted from 0 */
    size_t columns;    /* of the header, or 0 if there is none */
    const char *data;  /* the first byte below the titles and the header */
    uint64_t lines;    /* those above `data` */
    char heading[128]; /* the column's, which comes again where files were joined; may be empty */
};

int csv_find_layout(struct span sample, const struct trace_options *options, struct csv_layout *layout,
                    struct error *error);

/* Whether the sample is better read as a table than as the paper's notation. */
bool csv_is_table(struct span sample);
