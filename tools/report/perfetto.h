#pragma once

#include "tools/report/selection.h"

/* Trace Event JSON, which Perfetto opens: a slice for each fault on its thread's track, a track of phases and
 * a counter of resident bytes for each process, and the capacity. */
int perfetto_write(const struct selection *selection, FILE *stream, struct error *error);
