/* The invariants of docs/design.md that can be checked without a kernel. They hold between two pieces of
 * work. Each function gives the first that is broken, or NULL. */
#pragma once

#include "runtime/residency/state.h"

/* Takes constant time. */
const char *invariants_of_counts(const struct residency *residency);

/* Walks every page. */
const char *invariants_of_pages(const struct residency *residency);
