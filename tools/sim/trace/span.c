#include "tools/sim/trace/span.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

bool span_starts_with(struct span span, const char *prefix)
{
    return span_bytes(span) >= strlen(prefix) && !memcmp(span.at, prefix, strlen(prefix));
}

bool span_is_among(struct span span, const char *const *words)
{
    for (; *words; words++)
        if (span_bytes(span) == strlen(*words) && !strncasecmp(span.at, *words, span_bytes(span)))
            return true;
    return false;
}

bool span_is_heading(struct span span)
{
    static const char *const headings[] = { "page", "pages", "page_id", "id",     "ids",
                                            "key",  "name",  "object",  "obj_id", "address",
                                            "addr", "block", "lbn",     "lba",    NULL };
    return span_is_among(span, headings);
}

static struct span skip_blanks(struct span span)
{
    while (span.at < span.end && is_blank(*span.at))
        span.at++;
    return span;
}

struct span span_trim(struct span span)
{
    span = skip_blanks(span);
    while (span.at < span.end && is_blank(span.end[-1]))
        span.end--;
    return span;
}

bool span_is_comment(struct span trimmed)
{
    return span_starts_with(trimmed, "#") || span_starts_with(trimmed, "// ") ||
           span_starts_with(trimmed, "```");
}

struct span span_take_line(struct span *rest)
{
    const char *end = memchr(rest->at, '\n', span_bytes(*rest));
    struct span line = { rest->at, end ? end : rest->end };
    rest->at = end ? end + 1 : rest->end;
    return line;
}

struct span span_take_word(struct span *line)
{
    *line = skip_blanks(*line);
    const char *start = line->at;
    while (line->at < line->end && !is_blank(*line->at))
        line->at++;
    return (struct span){ start, line->at };
}

struct span span_sample(const struct input *input)
{
    struct span sample = { input->at, input->end };
    if (input->ended)
        return sample;
    while (sample.end > sample.at && sample.end[-1] != '\n')
        sample.end--;
    return sample.end > sample.at ? sample : (struct span){ input->at, input->end };
}

int span_read_line(struct input *input, struct span *line, uint64_t *line_number, struct error *error)
{
    if (input_fill(input, MAX_LINE_BYTES + 2, error))
        return -1;
    if (!input_waiting(input))
        return 0;
    struct span rest = { input->at, input->end };
    *line = span_take_line(&rest);
    input->at = rest.at;
    ++*line_number;
    if (span_bytes(*line) > MAX_LINE_BYTES)
        return error_set(error, "line %" PRIu64 ": longer than %d bytes, which is the limit; check --format",
                         *line_number, MAX_LINE_BYTES);
    return 1;
}

static unsigned digit_value(char c)
{
    if (c >= '0' && c <= '9')
        return (unsigned)(c - '0');
    c |= 0x20;
    return c >= 'a' && c <= 'f' ? (unsigned)(c - 'a') + 10 : 16;
}

bool span_number(struct span span, unsigned base, uint64_t *value)
{
    uint64_t sum = 0;
    for (const char *c = span.at; c < span.end; c++) {
        unsigned digit = digit_value(*c);
        if (digit >= base || __builtin_mul_overflow(sum, base, &sum) ||
            __builtin_add_overflow(sum, digit, &sum))
            return false;
    }
    *value = sum;
    return span.at < span.end;
}

static bool has_hex_prefix(struct span span)
{
    return span_bytes(span) > 2 && span.at[0] == '0' && (span.at[1] | 0x20) == 'x';
}

static bool all_among(struct span span, const char *characters)
{
    for (const char *c = span.at; c < span.end; c++)
        if (!*c || !strchr(characters, *c))
            return false;
    return span.at < span.end;
}

bool span_is_numeric(struct span span)
{
    if (has_hex_prefix(span))
        span.at += 2;
    while (span.at < span.end && digit_value(*span.at) < 16)
        if (++span.at == span.end)
            return true;
    return all_among(span, "0123456789.,") || (span_bytes(span) > 1 && all_among(span, "0123456789-"));
}

static bool id_number(struct span id, uint64_t *value)
{
    if (span_number(id, 10, value))
        return true;
    if (has_hex_prefix(id))
        return span_number((struct span){ id.at + 2, id.end }, 16, value);
    /* Three zeros could as well be a group of thousands. */
    const char *point = id.end;
    while (point > id.at && point[-1] == '0')
        point--;
    return point > id.at && (point[-1] == '.' || point[-1] == ',') && id.end - point != 3 &&
           span_number((struct span){ id.at, point - 1 }, 10, value);
}

/* As a spreadsheet writes a long number: 4.29327E+11. */
static bool is_rounded(struct span id)
{
    const char *plus = memchr(id.at, '+', span_bytes(id));
    return plus && plus > id.at && (plus[-1] | 0x20) == 'e' &&
           all_among((struct span){ id.at, plus - 1 }, "0123456789.,") &&
           all_among((struct span){ plus + 1, id.end }, "0123456789");
}

int span_request(struct span id, const struct trace_options *options, struct requests *requests,
                 struct error *error)
{
    uint64_t number;
    if (!options->names && id_number(id, &number))
        return requests_id(requests, number, error);
    if (span_bytes(id) > MAX_ID_BYTES)
        return error_set(error, "a page name is longer than %d bytes, which is the limit", MAX_ID_BYTES);
    for (const char *c = id.at; c < id.end; c++)
        if (iscntrl((unsigned char)*c) && *c != '\t' && *c != '\n')
            return error_set(error, "byte 0x%02x is not text; is the file damaged, or of another format?",
                             *c);
    if (!options->names && is_rounded(id))
        return error_set(error,
                         "'%.*s' has an exponent, and may be rounded; save the ids in full, or give --names",
                         SPAN_QUOTED(id));
    return requests_name(requests, id.at, span_bytes(id), error);
}
