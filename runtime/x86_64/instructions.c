#include "runtime/x86_64/instructions.h"

#include <string.h>

#include "runtime/common/units.h"

enum {
    PROLOGUE_BYTES = 160,
    REX_W = 0x48,
    REX_WR = 0x4c,
    OPCODE_CALL = 0xe8,
    OPCODE_JUMP = 0xe9,
    OPCODE_SHORT_JUMP = 0xeb,
    OPCODE_INDIRECT = 0xff,
    INDIRECT_CALL = 2,
    INDIRECT_JUMP = 4,
    NUMBER_SP = 4,
    NUMBER_BP = 5,
};

static int32_t read_i32(const uint8_t *code)
{
    int32_t value;
    memcpy(&value, code, sizeof value);
    return value;
}

/* The fields of a ModR/M byte. */
static unsigned mode_of(uint8_t byte)
{
    return byte >> 6;
}

static unsigned register_of(uint8_t byte)
{
    return byte >> 3 & 7;
}

static unsigned operand_of(uint8_t byte)
{
    return byte & 7;
}

/* The bytes that `sub rsp, N` or `add rsp, -N` takes here, or 0. */
static uint32_t bytes_taken(const uint8_t *code)
{
    if (code[0] != REX_W || (code[1] != 0x83 && code[1] != 0x81) || (code[2] != 0xec && code[2] != 0xc4))
        return 0;
    int64_t amount = code[1] == 0x83 ? (int8_t)code[3] : read_i32(code + 3);
    amount = code[2] == 0xec ? amount : -amount;
    return amount > 0 ? (uint32_t)amount : 0;
}

/* The N of `and rsp, -N`, or 0. */
static uint32_t alignment_at(const uint8_t *code)
{
    if (code[0] != REX_W || (code[1] != 0x83 && code[1] != 0x81) || code[2] != 0xe4)
        return 0;
    return -(uint32_t)(code[1] == 0x83 ? (int8_t)code[3] : read_i32(code + 3));
}

/* `sub rsp, REGISTER`, or `mov rsp, REGISTER` from any but the frame pointer. */
bool instructions_grow_stack(const uint8_t *code)
{
    if ((code[0] != REX_W && code[0] != REX_WR) || mode_of(code[2]) != 3 || operand_of(code[2]) != NUMBER_SP)
        return false;
    return code[1] == 0x29 || (code[1] == 0x89 && (code[0] == REX_WR || register_of(code[2]) != NUMBER_BP));
}

/* No compiler jumps through rsi+N or the stack, and those bytes are common where a negative offset meets
 * the prefix of a padding instruction. */
static bool jumps_indirectly_at(const uint8_t *code)
{
    return code[0] == OPCODE_INDIRECT && register_of(code[1]) == INDIRECT_JUMP &&
           (code[1] < 0x64 || code[1] > 0x66);
}

enum jump_pattern instructions_jump(const uint8_t *code, uint64_t address, uint64_t *target)
{
    if (code[0] == OPCODE_JUMP)
        *target = address + 5 + (uint64_t)read_i32(code + 1);
    else if (code[0] == 0x0f && code[1] >> 4 == 0x8)
        *target = address + 6 + (uint64_t)read_i32(code + 2);
    else if (code[0] == OPCODE_SHORT_JUMP)
        *target = address + 2 + (uint64_t)(int8_t)code[1];
    else
        return jumps_indirectly_at(code) ? PATTERN_INDIRECT_JUMP : PATTERN_NO_JUMP;
    return code[0] == OPCODE_SHORT_JUMP ? PATTERN_SHORT_JUMP : PATTERN_JUMP;
}

/* clang takes 8 bytes by pushing rax after the registers that it saves: rbx, and r12 to r15. */
static bool pushes_padding(const uint8_t *code, const uint8_t *end)
{
    while (code < end && (code[0] == 0x53 || (code[0] == 0x41 && code[1] >= 0x54 && code[1] <= 0x57)))
        code += code[0] == 0x53 ? 1 : 2;
    return code[0] == 0x50;
}

struct prologue instructions_read_prologue(const uint8_t *code, size_t bytes)
{
    struct prologue prologue = { 0 };
    const uint8_t *at = memmem(code, bytes, "\x48\x89\xe5", 3); /* mov rbp, rsp */
    if (!at)
        return prologue;
    const uint8_t *end = code + min_u64(bytes, (uint64_t)(at - code) + PROLOGUE_BYTES);
    if (pushes_padding(at + 3, end))
        return (struct prologue){ .local_bytes = sizeof(uint64_t) };
    for (; at < end; at++) {
        if (prologue.alignment_bytes == 0)
            prologue.alignment_bytes = alignment_at(at);
        uint32_t taken = bytes_taken(at);
        prologue.local_bytes += taken;
        /* With stack-clash protection, a large frame is taken a page at a time. */
        if (taken != 0 && taken != PAGE_BYTES)
            break;
    }
    return prologue;
}

bool instructions_end_direct_call(const uint8_t *end, uint64_t address, uint64_t *target)
{
    *target = address + (uint64_t)read_i32(end - 4);
    return end[-5] == OPCODE_CALL;
}

/* The length of an instruction of one opcode byte, a ModR/M byte and what that asks for. */
static unsigned indirect_length(const uint8_t *code, unsigned available)
{
    unsigned mode = mode_of(code[1]);
    if (mode == 3)
        return 2;
    bool indexed = operand_of(code[1]) == NUMBER_SP;
    unsigned base = operand_of(indexed && available > 2 ? code[2] : code[1]);
    return 2 + indexed + (mode == 1 ? 1U : mode == 2 || base == NUMBER_BP ? 4U : 0U);
}

bool instructions_end_indirect_call(const uint8_t *end)
{
    for (unsigned length = 2; length < INSTRUCTION_PATTERN_BYTES; length++) {
        const uint8_t *code = end - length;
        if (code[0] == OPCODE_INDIRECT && register_of(code[1]) == INDIRECT_CALL &&
            indirect_length(code, length) == length)
            return true;
    }
    return false;
}
