/* Users' text, made fit for where it is going. It may hold any bytes. */
#pragma once

#include <jansson.h>
#include <stdio.h>

/* A new string, in which bytes that are not UTF-8 have become '?'. */
json_t *escape_json(const char *text);

/* For json_dumpf. Jansson escapes only the controls of ASCII, so a terminal gets nothing but ASCII. */
size_t escape_json_flags(FILE *stream);

/* One field, quoted if need be. What a spreadsheet would run as a formula gets an apostrophe first. On a
 * terminal it is cleaned as by escape_terminal; a file gets it whole. */
void escape_csv(const char *text, FILE *stream);

/* A copy for a terminal, which the caller frees: controls and bytes that are not UTF-8 become '?', and more
 * than `max_characters` (at least 3) are cut to end in "...". */
char *escape_terminal(const char *text, size_t max_characters);
