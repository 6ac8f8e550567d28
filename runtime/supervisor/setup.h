#pragma once

#include "runtime/supervisor/plan/plan.h"

/* Opens all that a run needs, and fills in `run`. Closes every inherited descriptor but standard error and
 * `socket`. On failure no file of the user's has been changed. */
int setup_run(const struct plan *plan, int socket, struct error *error);
