/* Lines for standard output. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

/* The width to fill: the terminal's, or a roomy one for a file. */
size_t terminal_columns(void);

/* One line, with controls made harmless, and cut to terminal_columns. */
void terminal_line(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* As terminal_line, but never cut. */
void terminal_whole_line(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* One character for each value, as high as its share of `top`; ASCII unless the locale is UTF-8. */
void terminal_bars(const uint64_t *values, size_t count, uint64_t top, FILE *stream);
