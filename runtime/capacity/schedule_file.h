/* A schedule as a file: lines of WHEN SIZE, and perhaps a last one of WHEN repeat. */
#pragma once

#include "runtime/capacity/steps.h"

int schedule_file_read(struct schedule *schedule, const char *path, const struct schedule_options *options,
                       struct error *error);
