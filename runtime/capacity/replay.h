/* csv:FILE[,A,B[,T]]: a record of a machine's memory over time, as a schedule. */
#pragma once

#include "runtime/capacity/steps.h"

/* `fields` are those after the path. */
int replay_build(struct schedule *schedule, const char *path, struct spec_fields *fields,
                 const struct schedule_options *options, struct error *error);
