#include "runtime/x86_64/jump.h"

#include <string.h>

enum { CALL_CODE = 0x050f, JUMP = 0xe9, IDLE_PREFIX = 0x40, BREAKPOINT = 0xcc, CACHE_LINE_BYTES = 64 };

/* jmp *0(%rip), and then the target. */
static const uint8_t far_jump[] = { 0xff, 0x25, 0, 0, 0, 0 };

static uint64_t target_of(uint64_t end, const uint8_t *displacement)
{
    int32_t distance;
    memcpy(&distance, displacement, sizeof distance);
    return end + (uint64_t)(int64_t)distance;
}

bool jump_choose(uint64_t site, unsigned choice, struct jump *jump)
{
    uint8_t code[JUMP_READ_BYTES];
    memcpy(code, (const void *)site, sizeof code);
    /* A store across two lines is not atomic; a breakpoint will go away; and another site may change. */
    if (site % CACHE_LINE_BYTES == CACHE_LINE_BYTES - 1 || (code[0] | code[1] << 8) != CALL_CODE)
        return false;
    for (size_t i = 2; i < sizeof code; i++)
        if (code[i] == BREAKPOINT || (code[i] == 0x0f && (i + 1 == sizeof code || code[i + 1] == 5)) ||
            code[i] == JUMP)
            return false;
    if (choice) {
        code[1] = (uint8_t)((choice - 1) * 32);
        *jump = (struct jump){ (uint16_t)(JUMP | code[1] << 8), target_of(site + 5, code + 1), 0 };
        return true;
    }
    *jump = (struct jump){ IDLE_PREFIX | JUMP << 8, target_of(site + 6, code + 2), 0 };
    code[2] = BREAKPOINT;
    uint64_t other = target_of(site + 6, code + 2);
    if (other >= jump->landing + JUMP_LANDING_BYTES || other + JUMP_LANDING_BYTES <= jump->landing)
        jump->landing_at_breakpoint = other;
    return true;
}

void jump_write_site(uint64_t site, uint16_t code)
{
    __asm__ volatile("movw %w1, (%0)" : : "r"(site), "r"(code ? code : CALL_CODE) : "memory");
}

void jump_write_landing(uint64_t landing, uint64_t target)
{
    memcpy((void *)landing, far_jump, sizeof far_jump);
    memcpy((char *)landing + sizeof far_jump, &target, sizeof target);
}
