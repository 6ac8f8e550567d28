/* Reads the log of a run under WINDOW_SAMPLE. Each process halves its sample as it grows, so only the pages
 * of the smallest sample were watched throughout, and only they count. */
#pragma once

#include "runtime/log/reader.h"
#include "tools/sim/feed.h"

enum { SAMPLE_SLICES = 40 };

/* Sizes are of the whole, unless they are called sampled. */
struct sample {
    /* From sample_survey. */
    struct totals totals;
    uint64_t records; /* up to those totals */
    unsigned shift;
    uint64_t window_pages; /* the most that was mapped and unwatched; below it the log tells nothing */

    /* From sample_read. */
    uint64_t sampled_peak_pages, sampled_first_touches;
    double
        relative_error; /* the standard error of a count of refaults, from how unevenly the pages take them */
    struct slice {
        uint64_t touched_pages, alive_pages;
    } slices[SAMPLE_SLICES];
};

/* Each takes one pass over the file. 0, or -1 with a message. `sink` may be NULL. */
int sample_survey(const char *path, struct sample *sample, struct error *error);
int sample_read(const char *path, struct sample *sample, const struct sink *sink, struct error *error);
