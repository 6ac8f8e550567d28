/* Unwinds one snapshot. Where the next frame is not certain, the stack ends. */
#pragma once

#include "runtime/stacks/module.h"

enum { WALK_MAX_FRAMES = 512 };

struct placement {
    uint64_t start;
    uint64_t end;
    uint64_t bias; /* address in the process - address in the ELF file */
    struct module *module;
};

struct snapshot {
    uint64_t pc;
    uint64_t sp;
    uint64_t start; /* the address of words[0] */
    const uint64_t *words;
    uint64_t word_count;
    const struct placement *placements; /* in order of address */
    size_t placement_count;
};

/* Innermost first, without the frames of libmemtide.so. One outside every module has module 0. Unless it is
 * the innermost, it may be no frame at all, and counts only if a perf map names it. */
struct walked_stack {
    uint32_t count;
    struct log_frame frames[WALK_MAX_FRAMES];
    uint64_t bottoms[WALK_MAX_FRAMES]; /* the stack pointer of each */
};

void walk_stack(const struct snapshot *snapshot, struct walked_stack *stack);
