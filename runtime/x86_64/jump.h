/* Turns the two bytes of a system call into a jump, and changes no other byte. A jump has five, so the
 * instruction that follows supplies the rest, and thereby decides where it lands. One store makes the
 * change, and threads that are inside the call, or that jump past it, find their code as it was. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { JUMP_CHOICES = 9, JUMP_LANDING_BYTES = 14, JUMP_READ_BYTES = 6 };

struct jump {
    uint16_t code;
    uint64_t landing;
    uint64_t landing_at_breakpoint; /* while a debugger has one on the next instruction; or 0 */
};

/* False if this choice cannot be made at that site. */
bool jump_choose(uint64_t site, unsigned choice, struct jump *jump);

/* The memory is writable. A code of 0 puts the system call back. */
void jump_write_site(uint64_t site, uint16_t code);
void jump_write_landing(uint64_t landing, uint64_t target);
