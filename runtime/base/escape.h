/* Users' text, made fit for where it is going. It may hold any bytes. */
#pragma once

#include <jansson.h>
#include <stdio.h>

/* A new string, in which bytes that are not UTF-8 have become '?'. */
json_t *escape_json(const char *text);

/* One field, quoted if need be. What a spreadsheet would run as a formula gets an apostrophe first. */
void escape_csv(const char *text, FILE *stream);

/* A copy for a terminal, which the caller frees: controls and bytes that are not UTF-8 become '?', and more
 * than `max_characters` (at least 3) are cut to end in "...". */
char *escape_terminal(const char *text, size_t max_characters);
