#include "runtime/tabular/span.h"

#include <string.h>

#include "runtime/common/units.h"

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
    if (span_starts_with(trimmed, "#"))
        return !span_is_spreadsheet_error(trimmed);
    return span_starts_with(trimmed, "// ") || span_starts_with(trimmed, "```");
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

bool span_has_hex_prefix(struct span span)
{
    return span_bytes(span) > 2 && span.at[0] == '0' && (span.at[1] | 0x20) == 'x';
}

bool span_is_made_of(struct span span, const char *characters)
{
    for (const char *c = span.at; c < span.end; c++)
        if (!*c || !strchr(characters, *c))
            return false;
    return span.at < span.end;
}

bool span_is_numeric(struct span span)
{
    if (span_has_hex_prefix(span))
        span.at += 2;
    while (span.at < span.end && digit_value(*span.at) < 16)
        if (++span.at == span.end)
            return true;
    return span_is_made_of(span, "0123456789.,") ||
           (span_bytes(span) > 1 && span_is_made_of(span, "0123456789-"));
}

bool span_is_spreadsheet_error(struct span span)
{
    static const char *const errors[] = { "#N/A",  "#DIV/0!", "#REF!",   "#VALUE!", "#NAME?",
                                          "#NUM!", "#NULL!",  "#SPILL!", "#CALC!",  "#ERROR!" };
    for (size_t i = 0; i < COUNT_OF(errors); i++)
        if (span_starts_with(span, errors[i]))
            return true;
    return false;
}

struct span_text span_text(struct span span)
{
    struct span_text copy;
    size_t bytes = min_u64(span_bytes(span), sizeof copy.text - 1);
    *(char *)mempcpy(copy.text, span.at, bytes) = '\0';
    return copy;
}
