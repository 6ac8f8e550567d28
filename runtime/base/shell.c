#include "runtime/base/shell.h"

#include <string.h>

#include "runtime/base/error.h"

char *shell_quote(const char *word)
{
    static const char plain[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+./:,@%";
    static const char quote[] = "'\\''";
    char *text = must_allocate(strlen(word) + 1, sizeof quote), *end = text;
    if (*word && !word[strspn(word, plain)])
        return memcpy(text, word, strlen(word) + 1);
    *end++ = '\'';
    for (; *word; word++)
        if (*word == '\'')
            end = stpcpy(end, quote);
        else
            *end++ = *word;
    *end = '\'';
    return text;
}
