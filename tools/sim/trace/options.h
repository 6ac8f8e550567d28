/* How a trace is to be read, and the options of `sim` and `sweep --log` that say so. */
#pragma once

#include <getopt.h>

#include "runtime/tabular/table.h"

enum trace_format {
    FORMAT_DETECT,
    FORMAT_TEXT,
    FORMAT_CSV,
    FORMAT_ORACLE,
    FORMAT_LACKEY,
    FORMAT_LOG,
    FORMAT_LIST,
    FORMAT_PERF,
};

/* Zeroed but for the path, it takes the defaults. */
struct trace_options {
    const char *path; /* "-" for standard input */
    enum trace_format format;
    const char *format_name; /* as given, or NULL; for a table it may name a layout */
    bool needs_capacity;     /* the trace must start with a growth */

    /* All that is text. */
    uint64_t skip_lines;
    bool skip_given; /* no guessing at titles and headers */
    bool names;      /* every id is a name, whatever it looks like */
    bool hex;
    uint64_t page_bytes, sector_bytes; /* 0 if not given */

    /* Tables. */
    const char *column, *length, *writes;
    struct table_filters filters;

    /* Traces of addresses. */
    bool data_only;
    uint64_t first_address, end_address; /* the second is 0 if no range was given */

    /* Logs. */
    bool per_process; /* each process has a memory of its own, with its recorded share as the capacity */
    bool partial;     /* one that is cut or damaged is read as far as it is sound */
};

/* What getopt gives for each of TRACE_OPTIONS. */
enum { TRACE_OPTION = 1024 };

#define TRACE_OPTION_ROW(name, argument)                                                                     \
    {                                                                                                        \
        name, argument, NULL, TRACE_OPTION                                                                   \
    }
#define TRACE_OPTIONS                                                                                        \
    TRACE_OPTION_ROW("format", required_argument), TRACE_OPTION_ROW("column", required_argument),            \
        TRACE_OPTION_ROW("length", required_argument), TRACE_OPTION_ROW("where", required_argument),         \
        TRACE_OPTION_ROW("writes", required_argument), TRACE_OPTION_ROW("page-size", required_argument),     \
        TRACE_OPTION_ROW("sector-size", required_argument), TRACE_OPTION_ROW("skip", required_argument),     \
        TRACE_OPTION_ROW("addresses", required_argument), TRACE_OPTION_ROW("hex", no_argument),              \
        TRACE_OPTION_ROW("names", no_argument), TRACE_OPTION_ROW("data-only", no_argument),                  \
        TRACE_OPTION_ROW("partial", no_argument)

/* Keeps the pointer `value`. 0, or -1 with a message that leaves it to the caller to name the option. */
int trace_options_take(struct trace_options *options, const char *name, const char *value,
                       struct error *error);

const char *trace_options_format_name(enum trace_format format);

/* Their lines of --help. */
extern const char trace_options_help[];
