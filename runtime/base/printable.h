/* Which of a user's bytes a terminal may be shown. */
#pragma once

#include <stddef.h>

/* The bytes of the UTF-8 character at `text`, or 0 if it is not well formed. */
size_t printable_character_bytes(const char *text);

/* The same, but 0 for a control character too. */
size_t printable_bytes(const char *text);

/* In place: each control character, and each byte that is not UTF-8, becomes '?'. */
void printable_clean(char *text);
