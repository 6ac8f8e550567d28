#pragma once

#include "tools/report/findings.h"

/* The one screen, on standard output. */
void screen_print(const struct selection *selection, const json_t *findings);

/* Its first lines: what ran, how, and whether the log is whole. */
void screen_print_heading(const json_t *findings, const char *prefix);
