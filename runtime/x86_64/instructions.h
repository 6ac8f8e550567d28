/* What the unwinder needs to know of machine code. It is matched by byte patterns, not decoded, so a match
 * may lie within another instruction. Each function may read INSTRUCTION_PATTERN_BYTES from any place that it
 * is asked about. For the command. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { INSTRUCTION_PATTERN_BYTES = 8 };

struct prologue {
    uint32_t local_bytes;     /* that it takes from the stack after its pushes */
    uint32_t alignment_bytes; /* to which it rounds sp down; 0 if it does not */
};

enum jump_pattern {
    PATTERN_NO_JUMP,
    PATTERN_JUMP,
    PATTERN_SHORT_JUMP, /* so short that many other bytes look like one */
    PATTERN_INDIRECT_JUMP,
};

/* All zeros for a function that sets up no frame pointer. */
struct prologue instructions_read_prologue(const uint8_t *code, size_t bytes);

/* Whether it takes from the stack an amount that only the run decides. */
bool instructions_grow_stack(const uint8_t *code);

/* `code` lies at `address`. Only a direct jump sets `target`. */
enum jump_pattern instructions_jump(const uint8_t *code, uint64_t address, uint64_t *target);

/* These look at the bytes before `end`, which lies at `address`. */
bool instructions_end_direct_call(const uint8_t *end, uint64_t address, uint64_t *target);
bool instructions_end_indirect_call(const uint8_t *end);
