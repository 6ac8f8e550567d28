/* What well-known monitors mean by their columns, where the headings do not say. */
#pragma once

#include "runtime/tabular/table.h"

struct monitor {
    const char *name;
    const char *signature;   /* headings that it always has, parted by spaces */
    const char *kib_columns; /* those whose bare numbers are KiB, as for heading_mentions */
    /* Where an option changes that unit and leaves no sign, KiB is believed only if a row's largest number is
     * at least this. */
    long double least_kib;
    const char *memory_column; /* NULL if its heading must tell */
    bool has_labels;           /* every other column names the series */
};

extern const struct monitor monitor_prometheus;

/* NULL if it is none that is known. */
const struct monitor *monitor_of(const struct table *table);
