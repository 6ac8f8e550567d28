/* What the heading of a column says. A heading's words are parted by anything but letters, and by a capital
 * after a small letter, as in "memKB". `words` is a list parted by spaces, in which "mem*" may go on, "*kb"
 * may end a longer word, and "m$" must be the last word. Case does not matter. */
#pragma once

#include <stdbool.h>

bool heading_mentions(const char *heading, const char *words);

/* Whether it has no other words than these. */
bool heading_has_only(const char *heading, const char *words);

/* The unit that it names, or 0. */
long double heading_unit_bytes(const char *heading);
long double heading_unit_seconds(const char *heading);
