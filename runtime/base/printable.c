#include "runtime/base/printable.h"

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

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

size_t printable_character_bytes(const char *text)
{
    uint32_t code;
    return decode(text, &code);
}

size_t printable_bytes(const char *text)
{
    uint32_t code;
    size_t bytes = decode(text, &code);
    return is_control(code) ? 0 : bytes;
}

void printable_clean(char *text)
{
    char *end = text;
    while (*text) {
        size_t bytes = printable_bytes(text), whole = printable_character_bytes(text);
        if (bytes)
            memmove(end, text, bytes);
        else
            *end = '?';
        end += bytes ? bytes : 1;
        text += whole ? whole : 1;
    }
    *end = '\0';
}
