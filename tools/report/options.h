/* The command line of `report`. */
#pragma once

#include "tools/report/filter.h"
#include "tools/report/flame.h"

/* What goes to standard output. */
enum report_format { FORMAT_SCREEN, FORMAT_JSON, FORMAT_CSV, FORMAT_FOLDED, FORMAT_NONE };

struct report_options {
    const char *logs[FLAME_MAX_LOGS];
    size_t log_count;
    enum report_format format;
    bool full;
    const char *html, *perfetto; /* NULL if not asked for */
    struct filter filter;
    enum weight weight;
    uint64_t rows; /* 0 for each output's own default */
};

enum { OPTIONS_READY = -1 };

/* OPTIONS_READY, or the exit status once the help or a refusal is printed. */
int report_options_parse(int argc, char **argv, struct report_options *options);
