#pragma once

#include "runtime/supervisor/plan/plan.h"

/* For a plan that supervisor_prepare has completed. Starts the supervisor and the program, and stands in for
 * the program until it ends. Gives its exit status, or dies of the same signal. */
int launch(struct plan *plan);
