#pragma once

#include <stdint.h>

/* Writes the number in decimal, with no terminator, and gives the end. For code that has no libc. */
static inline char *digits_put(char *at, uint32_t number)
{
    if (number >= 10)
        at = digits_put(at, number / 10);
    *at = (char)('0' + number % 10);
    return at + 1;
}
