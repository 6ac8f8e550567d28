/* Finds a column that shows the rows to be of several hosts or processes, which must not be replayed as one.
 * A column that merely labels the rows of one series, with a state or a phase, is let be. */
#pragma once

#include "runtime/record/monitor.h"
#include "runtime/record/times.h"

struct series;

struct series *series_create(const struct table *table, const struct monitor *monitor,
                             const struct times *times, size_t memory_column);
void series_destroy(struct series *series);

void series_add(struct series *series, const struct table_row *row, double amount);

/* -1, with a message that asks which series is meant, if there are several. */
int series_check(const struct series *series, bool times_clash, struct error *error);
