#pragma once

#include <jansson.h>

/* The chart and the few lines, on standard error. `command` is for a shell. */
void size_summary_print(const json_t *estimate, const char *command);
