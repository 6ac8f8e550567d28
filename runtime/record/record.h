/* A monitor's record of memory over time. Where it can be read in one way, the note says which that was;
 * where in two, it is refused with the option that settles it. */
#pragma once

#include "runtime/record/options.h"

enum { RECORD_MAX_ROWS = 10000000 };

struct record_sample {
    double seconds; /* since the first row; they rise or fall, but not both */
    double amount;  /* bytes, unless the sizes are to be scaled */
};

struct record {
    struct record_sample *samples; /* at least two; the caller frees them, even after a failure */
    size_t count, room;
    struct note note;
};

/* `record` comes zeroed. */
int record_read(const struct record_options *options, struct record *record, struct error *error);
