/* Sizes and durations as users write them, in options, variables, control files and schedules. */
#pragma once

#include "runtime/base/error.h"
#include "runtime/common/units.h"

/* 64M, 64m, 64MB, "64 MiB", 1.5G, 4096p, max (SIZE_UNLIMITED), or bare bytes. 0, or -1 with a message
 * that quotes the text. */
int size_parse_bytes(const char *text, uint64_t *bytes, struct error *error);

/* The same, rounded down to pages. */
int size_parse_pages(const char *text, uint64_t *pages, struct error *error);

/* 80us, 200ms, 1.5s, 2min, or bare seconds. */
int duration_parse(const char *text, uint64_t *ns, struct error *error);

/* "75%" or "2.5%", from 0 to 100. */
int percent_parse(const char *text, uint32_t *millionths, struct error *error);

/* A whole number, in decimal. */
int count_parse(const char *text, uint64_t *count, struct error *error);

struct size_text {
    char text[32];
};

/* For people: "64 MiB", "1.5 GiB", "max". */
struct size_text size_format_pages(uint64_t pages);
struct size_text size_format_bytes(uint64_t bytes);

/* For files and commands, without rounding: "64M", "1000p", "max". */
struct size_text size_spell_pages(uint64_t pages);
