#include "runtime/base/escape.h"

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "runtime/base/error.h"
#include "runtime/base/printable.h"

/* Asked only for a text that has such a character, since most have none. */
static bool would_drive_terminal(const char *text, FILE *stream)
{
    while (printable_bytes(text))
        text += printable_bytes(text);
    return *text && isatty(fileno(stream));
}

size_t escape_json_flags(FILE *stream)
{
    return isatty(fileno(stream)) ? JSON_ENSURE_ASCII : 0;
}

json_t *escape_json(const char *text)
{
    size_t length = strlen(text);
    char *copy = memcpy(must_allocate(length + 1, 1), text, length + 1);
    for (char *at = copy; *at;) {
        size_t bytes = printable_character_bytes(at);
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
    char *clean = would_drive_terminal(text, stream) ? escape_terminal(text, SIZE_MAX) : NULL;
    text = clean ? clean : text;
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
    free(clean);
}

char *escape_terminal(const char *text, size_t max_characters)
{
    static const char dots[] = "...";
    char *copy = must_allocate(strlen(text) + sizeof dots, 1), *end = copy, *cut = copy;
    for (size_t count = 0; *text && count < max_characters; count++) {
        size_t bytes = printable_character_bytes(text);
        if (printable_bytes(text))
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
