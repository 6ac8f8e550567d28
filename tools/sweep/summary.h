/* A sweep's results as one object, which is what --json prints: "runs" has each cell, and "rows" has each
 * policy under each capacity or schedule, with the medians of its repeats. */
#pragma once

#include <jansson.h>

/* Each cell's result is taken from whichever of the folders has the best one. They end in NULL. */
json_t *summary_make(const json_t *plan, char *const *folders);

/* The runs that are not "ok". */
size_t summary_failures(const json_t *summary);
