#pragma once

#include <stdbool.h>
#include <stdint.h>

enum trace_format { FORMAT_DETECT, FORMAT_TEXT, FORMAT_CSV, FORMAT_ORACLE, FORMAT_LACKEY, FORMAT_LOG };

struct trace_options {
    const char *path; /* "-" for standard input */
    enum trace_format format;
    bool needs_capacity; /* the trace must start with a growth */

    /* Text and CSV. */
    const char *column;
    uint64_t skip_lines;
    bool skip_given; /* no guessing at titles and headers */
    bool names;      /* every id is a name, whatever it looks like */

    /* Lackey. */
    bool data_only;
    uint64_t first_address, last_address;

    /* Logs. */
    bool per_process; /* each process has a memory of its own, with its recorded share as the capacity */
    bool partial;     /* one that is cut or damaged is read as far as it is sound */
};
