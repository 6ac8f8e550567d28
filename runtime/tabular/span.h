/* Pieces of text that lie in someone else's buffer. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

struct span {
    const char *at, *end;
};

static inline size_t span_bytes(struct span span)
{
    return (size_t)(span.end - span.at);
}

static inline struct span span_of(const char *text)
{
    return (struct span){ text, text + strlen(text) };
}

static inline bool span_equals(struct span a, struct span b)
{
    return span_bytes(a) == span_bytes(b) && !memcmp(a.at, b.at, span_bytes(a));
}

struct span_text {
    char text[200];
};

/* A string of its first bytes. */
struct span_text span_text(struct span span);

/* For "%.*s": the start of the span. */
#define SPAN_QUOTED(span) (span_bytes(span) < 60 ? (int)span_bytes(span) : 60), (span).at

/* A line end is not one. DOS programs end a file with control-Z. */
static inline bool is_blank(char c)
{
    return c == ' ' || c == '\t' || c == '\f' || c == '\v' || c == 0x1a;
}

struct span span_trim(struct span span);
bool span_starts_with(struct span span, const char *prefix);
bool span_has_hex_prefix(struct span span);

/* False if it is empty. */
bool span_is_made_of(struct span span, const char *characters);

/* Whether it begins with "#DIV/0!" or the like, which is a spoilt cell and no comment. */
bool span_is_spreadsheet_error(struct span span);
bool span_is_comment(struct span trimmed);

/* In any case of letters. The words end with NULL. */
bool span_is_among(struct span span, const char *const *words);

/* Cuts the first line off `rest`. */
struct span span_take_line(struct span *rest);

/* Cuts the first word off a line; empty if there is none. */
struct span span_take_word(struct span *line);

/* Digits alone, of a value that fits. */
bool span_number(struct span span, unsigned base, uint64_t *value);

/* Whether it could be a number in some base and spelling, as opposed to a word. */
bool span_is_numeric(struct span span);
