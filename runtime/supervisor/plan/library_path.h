/* The path by which the run's programs load the library. */
#pragma once

#include "runtime/supervisor/plan/plan.h"

/* Finds the library, unless the plan names it, and makes the path absolute. Where LD_PRELOAD cannot hold the
 * path, or the run's user cannot read it, the plan gets a temporary copy. */
int library_path_prepare(struct plan *plan, struct error *error);

void library_path_remove_copy(void);
