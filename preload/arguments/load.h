/* Loads the shapes in which calls take memory. A wrong pointer is passed over, for the kernel to refuse. */
#pragma once

#include <sys/uio.h>

#include "preload/gate/gate.h"

struct loader {
    struct gate_thread *thread;

    /* Loads a range and keeps it mapped. NULL holds it until the call ends. */
    void (*keep)(struct loader *loader, uint64_t start, uint64_t bytes);

    bool is_lost; /* the call may use any memory */
};

void load_range(struct loader *loader, uint64_t start, uint64_t bytes, enum call_use use);

/* Loads a struct, and reads it. False if that cannot be done. */
bool load_copy(struct loader *loader, void *to, uint64_t from, size_t bytes);

void load_text(struct loader *loader, uint64_t start, uint64_t most_bytes);

/* A socket's address that the kernel writes, and the socklen_t that says how much room there is. */
void load_address(struct loader *loader, uint64_t address, uint64_t length);

/* An array of iovec, and the first `most_bytes` of what it points to. */
void load_vector(struct loader *loader, uint64_t vector, uint64_t count, uint64_t most_bytes,
                 enum call_use use);

/* A msghdr, and all that it points to. */
void load_message(struct loader *loader, uint64_t header, enum call_use use);

/* The first paged part of a range. */
bool load_next_paged(uint64_t start, uint64_t end, struct region *part);

/* How much one call should hold at a time: a part of what the process may keep resident. */
uint64_t load_most_bytes(void);
