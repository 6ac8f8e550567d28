/* A log that can be read more than once, and gives the same bytes each time: a pipe is copied to an unlinked
 * file, and a file that is still growing ends where it ended when it was opened. */
#pragma once

#include "runtime/log/reader.h"

struct source {
    const char *name;
    int descriptor;
    uint64_t bytes;
};

/* One reading. Threads may each have their own. */
struct source_pass {
    const struct source *source;
    uint64_t offset;
};

/* "-" is standard input. */
int source_open(struct source *source, const char *path, struct error *error);
void source_close(struct source *source);

/* `pass` must outlive the reader. */
struct log_reader *source_read(const struct source *source, struct source_pass *pass, struct error *error);
