/* A trace in any format, read once from front to back. Messages leave it to the caller to name the file. */
#pragma once

#include "tools/sim/log_feed.h"
#include "tools/sim/trace/options.h"

struct trace;

/* Finds the format, and checks that the options fit it. `options` must outlive the trace, and may change
 * until trace_read. NULL on failure. */
struct trace *trace_open(const struct trace_options *options, struct error *error);
void trace_close(struct trace *trace);

enum trace_format trace_format(const struct trace *trace);
const char *trace_format_name(const struct trace *trace);

/* NULL unless the trace is a log. */
const struct log_run *trace_log_run(const struct trace *trace);

/* Of a trace that is no log, only `first_touches` is filled in. */
int trace_read(struct trace *trace, const struct sink *sink, struct log_facts *facts, struct error *error);

/* These are known once it has been read. */
bool trace_tells_writes(const struct trace *trace);
const struct note *trace_note(const struct trace *trace);

/* Lackey's lines that --data-only and --addresses left out, which its note does not count. */
uint64_t trace_lines_chosen_out(const struct trace *trace);

/* `watcher` is called each time that more of the file has been read. */
void trace_watch(struct trace *trace, void (*watcher)(void *context), void *context);

/* How much has been read, from 0 to 1, or -1 if that is unknown. */
double trace_fraction(const struct trace *trace);
