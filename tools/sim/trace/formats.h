/* The readers, a file each. A `looks_like` function judges the first bytes of the input. A `read`
 * function consumes all of it, and gives 0, or -1 with a message that names the place. */
#pragma once

#include "tools/sim/trace/ids.h"
#include "tools/sim/trace/layout.h"

/* When a reader starts, INPUT_SAMPLE_BYTES are waiting, unless the file is shorter, and --skip is done. */
struct reading {
    struct input *input;
    const struct trace_options *options;
    enum trace_format format;
    struct table table;          /* of text, a list or a table: what its first lines show */
    const struct layout *layout; /* the one that the table has, or NULL */
    struct requests *requests;
    struct note note;
    struct note chosen_out; /* what the options cut from a format that leaves nothing to guess */
    bool tells_writes;
};

typedef int format_reader(struct reading *reading, struct error *error);

format_reader notation_read, csv_read, oracle_read, lackey_read, perf_read;

bool oracle_looks_like(const struct input *input);
bool lackey_looks_like(const struct input *input);
bool perf_looks_like(const struct input *input);
