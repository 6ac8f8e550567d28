/* The supervisor's one thread waits here. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct source {
    int descriptor;
    void (*ready)(struct source *source); /* may free any source */
};

/* Takes the place of any source that has the same descriptor. */
void loop_add(struct source *source);

/* Removes the source, and closes its descriptor. */
void loop_close(struct source *source);

/* Serves one source. False if none was ready in that time; UINT64_MAX is for ever. */
bool loop_step(uint64_t wait_ns);

/* Closes every descriptor above standard error but these. Negative ones are skipped. */
void close_all_but(const int *kept, size_t count);
