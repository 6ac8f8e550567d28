/* What both ways in share: the library is preloaded into a dynamic program, and loads a static one. */
#pragma once

#include "preload/process_map.h"
#include "runtime/common/protocol.h"

/* The kernel's first stack. */
struct start {
    char **arguments, **environment;
    uint64_t *vector;        /* the auxiliary one */
    const char *address;     /* the value of RUN_VARIABLE, or NULL */
    const char *carrier;     /* the entry that was added along with it, or NULL */
    struct prctl_mm_map map; /* as it is to be */
    bool has_map, heap_is_used;
};

/* Takes the two entries that carried the run out of the environment. */
void start_read(struct start *start, char **arguments, char **environment);

/* The value of an entry of the auxiliary vector, or NULL. */
uint64_t *start_vector_entry(const struct start *start, uint64_t type);

/* Starts the pager and closes the gate, or ends the process with a message. Without an address in `start`,
 * the link has one already. */
void start_paging(const struct start *start);
