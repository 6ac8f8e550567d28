/* The readers, a file each. A `looks_like` function judges the first bytes of the input. A `read`
 * function consumes all of it, and gives 0, or -1 with a message that names the place. */
#pragma once

#include "tools/sim/trace/input.h"
#include "tools/sim/trace/options.h"
#include "tools/sim/trace/requests.h"
#include "tools/sim/trace/span.h"

/* So much is waiting in the input when a format is judged or its reader starts, unless the file is shorter.
 */
enum { SAMPLE_BYTES = 64 * 1024 };

typedef int format_reader(struct input *input, const struct trace_options *options, struct requests *requests,
                          struct error *error);

format_reader notation_read, csv_read, oracle_read, lackey_read;

bool csv_looks_like(const struct input *input);
bool oracle_looks_like(const struct input *input);
bool lackey_looks_like(const struct input *input);
