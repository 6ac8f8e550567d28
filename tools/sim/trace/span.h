/* Pieces of text that lie in an input's buffer, and what they mean as page ids. */
#pragma once

#include <stdbool.h>

#include "tools/sim/trace/input.h"
#include "tools/sim/trace/options.h"
#include "tools/sim/trace/requests.h"

enum { MAX_LINE_BYTES = 64 * 1024, MAX_ID_BYTES = 4096 };

struct span {
    const char *at, *end;
};

static inline size_t span_bytes(struct span span)
{
    return (size_t)(span.end - span.at);
}

/* For "%.*s": the start of the span. */
#define SPAN_QUOTED(span) (span_bytes(span) < 60 ? (int)span_bytes(span) : 60), (span).at

/* A line end is not one. DOS programs end a file with control-Z. */
static inline bool is_blank(char c)
{
    return c == ' ' || c == '\t' || c == '\f' || c == '\v' || c == 0x1a;
}

struct span span_trim(struct span span);
bool span_starts_with(struct span span, const char *prefix);
bool span_is_comment(struct span trimmed);

/* In any case of letters. The words end with NULL. */
bool span_is_among(struct span span, const char *const *words);

/* Whether it is what people call a column of pages. */
bool span_is_heading(struct span span);

/* Cuts the first line off `rest`. */
struct span span_take_line(struct span *rest);

/* Cuts the first word off a line; empty if there is none. */
struct span span_take_word(struct span *line);

/* The whole lines among the bytes that are waiting, or all of them if the first line is longer. */
struct span span_sample(const struct input *input);

/* Consumes a line, and counts it. 1, 0 at the end, or -1. */
int span_read_line(struct input *input, struct span *line, uint64_t *line_number, struct error *error);

/* Digits alone, of a value that fits. */
bool span_number(struct span span, unsigned base, uint64_t *value);

/* Whether it could be a number in some base and spelling, as opposed to a word. */
bool span_is_numeric(struct span span);

/* Requests the page that an id stands for. 16, 016, 16.0 and 0x10 are one page; what is no number is a name.
 */
int span_request(struct span id, const struct trace_options *options, struct requests *requests,
                 struct error *error);
