#include "runtime/base/escape.h"

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/base/error.h"

/* The bytes of the character at `text`, or 0 if it is not well formed. */
static size_t decode(const char *text, uint32_t *code)
{
    static const uint32_t least[] = { 0, 0, 0x80, 0x800, 0x10000 };
    uint8_t lead = (uint8_t)*text;
    *code = lead;
    if (lead < 0x80)
        return 1;
    size_t bytes = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
    *code &= 0x7fU >> bytes;
    for (size_t i = 1; i < bytes; i++) {
        if (((uint8_t)text[i] & 0xc0) != 0x80)
            return 0;
        *code = *code << 6 | ((uint8_t)text[i] & 0x3fU);
    }
    bool surrogate = *code >= 0xd800 && *code <= 0xdfff;
    return lead < 0xc0 || lead > 0xf4 || *code < least[bytes] || *code > 0x10ffff || surrogate ? 0 : bytes;
}

/* C0, C1, and the marks that turn the direction of what follows. */
static bool is_control(uint32_t code)
{
    return code < ' ' || (code >= 0x7f && code <= 0x9f) || (code >= 0x2028 && code <= 0x202e) ||
           (code >= 0x2066 && code <= 0x2069);
}

json_t *escape_json(const char *text)
{
    size_t length = strlen(text);
    char *copy = memcpy(must_allocate(length + 1, 1), text, length + 1);
    for (char *at = copy; *at;) {
        uint32_t code;
        size_t bytes = decode(at, &code);
        if (bytes)
            at += bytes;
        else
            *at++ = '?';
    }
    json_t *string = json_string(copy);
    free(copy);
    return string;
}

void escape_csv(const char *text, FILE *stream)
{
    char first = text[strspn(text, " ")];
    bool formula = first && strchr("=+-@\t\r", first);
    bool quoted = strpbrk(text, "\",;\t\r\n");
    if (quoted)
        fputc('"', stream);
    if (formula)
        fputc('\'', stream);
    for (const char *quote; (quote = strchr(text, '"')); text = quote + 1) {
        fwrite(text, 1, (size_t)(quote - text), stream);
        fputs("\"\"", stream);
    }
    fputs(text, stream);
    if (quoted)
        fputc('"', stream);
}

char *escape_terminal(const char *text, size_t max_characters)
{
    static const char dots[] = "...";
    char *copy = must_allocate(strlen(text) + sizeof dots, 1), *end = copy, *cut = copy;
    for (size_t count = 0; *text && count < max_characters; count++) {
        uint32_t code;
        size_t bytes = decode(text, &code);
        if (bytes && !is_control(code))
            end = mempcpy(end, text, bytes);
        else
            *end++ = '?';
        text += bytes ? bytes : 1;
        if (count + strlen(dots) < max_characters)
            cut = end;
    }
    if (*text)
        memcpy(cut, dots, sizeof dots);
    return copy;
}
