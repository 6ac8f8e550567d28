#pragma once

#include "tools/report/selection.h"

/* A header, then one row for each selected event. */
int csv_write_events(const struct selection *selection, FILE *stream, struct error *error);
