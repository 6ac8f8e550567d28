#include "runtime/base/shell.h"

#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include "runtime/base/error.h"
#include "runtime/base/printable.h"

static char *quote_word(const char *word, bool for_terminal)
{
    static const char plain[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+./:,@%";
    static const char quote[] = "'\\''";
    char *text = must_allocate(strlen(word) + 1, sizeof "'\"$(printf '\\000')\"'"), *end = text;
    if (*word && !word[strspn(word, plain)])
        return memcpy(text, word, strlen(word) + 1);
    *end++ = '\'';
    for (size_t bytes; *word; word += bytes ? bytes : 1) {
        /* A substitution would drop a line end, which does no harm as it is. */
        bytes = !for_terminal || *word == '\n' ? 1 : printable_bytes(word);
        if (*word == '\'')
            end = stpcpy(end, quote);
        else if (bytes)
            end = mempcpy(end, word, bytes);
        else
            end += sprintf(end, "'\"$(printf '\\%03o')\"'", (unsigned char)*word);
    }
    *end = '\'';
    return text;
}

char *shell_quote(const char *word)
{
    return quote_word(word, false);
}

char *shell_quote_printable(const char *word)
{
    return quote_word(word, true);
}
