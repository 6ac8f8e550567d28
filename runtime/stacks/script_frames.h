/* Python's frames. Each distinct line of a function is named in the log once, as an offset in a module that
 * has no file. */
#pragma once

#include "runtime/stacks/walk.h"

/* A zeroed struct is empty. */
struct script_frames {
    uint32_t module;
    uint64_t count;
    void *lines; /* a search tree */
    bool has_warned;
};

/* Puts the snapshot's sample_python_frames in the place of the interpreter's frames that run them. */
void script_frames_merge(struct script_frames *known, struct modules *modules, const uint8_t *records,
                         size_t bytes, struct walked_stack *stack);

/* Tells the user and the log, once, of an interpreter whose frames cannot be read. */
void script_frames_warn(struct script_frames *known, struct log_writer *writer, uint64_t version);

void script_frames_free(struct script_frames *known);
