#pragma once

#include "runtime/supervisor/plan/plan.h"
#include "tools/doctor/user.h"

/* Starts the supervisor and the program, as `user` unless that is NULL, and stands in for the program until
 * it ends. Gives its exit status, or dies of the same signal. */
int launch(struct plan *plan, const struct user *user);
