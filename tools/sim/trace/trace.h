/* A trace in any format, read once from front to back. Messages leave it to the caller to name the file. */
#pragma once

#include "tools/sim/log_feed.h"
#include "tools/sim/trace/options.h"

struct trace;

/* -1 with a message that lists the formats. */
int trace_parse_format(const char *name, enum trace_format *format, struct error *error);

/* Finds the format. `options` must outlive the trace, and may change until trace_read. NULL on failure. */
struct trace *trace_open(const struct trace_options *options, struct error *error);
void trace_close(struct trace *trace);

enum trace_format trace_format(const struct trace *trace);
const char *trace_format_name(const struct trace *trace);

/* NULL unless the trace is a log. */
const struct log_run *trace_log_run(const struct trace *trace);

/* Of a trace that is no log, only `first_touches` is filled in. */
int trace_read(struct trace *trace, const struct sink *sink, struct log_facts *facts, struct error *error);

/* `watcher` is called each time that more of the file has been read. */
void trace_watch(struct trace *trace, void (*watcher)(void *context), void *context);

/* How much has been read, from 0 to 1, or -1 if that is unknown. */
double trace_fraction(const struct trace *trace);
