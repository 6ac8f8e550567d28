/* The built-in patterns. Each begins at its first size, which may be the larger or the smaller. */
#pragma once

#include "runtime/capacity/steps.h"

bool pattern_exists(const char *name);
int pattern_build(struct schedule *schedule, const char *name, struct spec_fields *fields,
                  const struct schedule_options *options, struct error *error);
