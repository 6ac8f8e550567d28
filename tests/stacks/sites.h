#pragma once

#include <stddef.h>

enum { PAGE = 4096, PAGES = 400, TOUCHES = 4 * PAGES };

/* A function that keeps its frame and its name under the optimiser. */
#define FRAME __attribute__((noinline, used)) static

/* After a call, stops it from becoming a jump. */
__attribute__((always_inline)) static inline void keep(void *memory)
{
    __asm__ volatile("" : : "r"(memory) : "memory");
}

__attribute__((always_inline)) static inline void sweep(volatile char *memory)
{
    for (size_t i = 0; i < TOUCHES; i++)
        memory[i % PAGES * PAGE] = 1; /* the faulting line */
}
