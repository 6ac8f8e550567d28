/* One line on standard error that shows how far long work has come, if that is a terminal. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct progress {
    bool wanted, shown;
    uint64_t next_ns;
};

struct progress progress_start(bool quiet);

/* Cheap enough to call often. `fraction` is negative, and `requests` 0, if unknown. */
void progress_show(struct progress *progress, const char *stage, double fraction, uint64_t requests);

void progress_erase(struct progress *progress);
