/* Counts and durations for people to read, the same in every locale. */
#pragma once

#include <stdint.h>

struct figure_text {
    char text[32];
};

/* "12,288". */
struct figure_text count_format(uint64_t count);

/* Three digits or so: "850 ns", "41.2 us", "1.50 s". */
struct figure_text duration_format(uint64_t ns);
