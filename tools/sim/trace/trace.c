#include "tools/sim/trace/trace.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "runtime/common/units.h"
#include "tools/sim/trace/formats.h"

struct trace {
    const struct trace_options *options;
    enum trace_format format;
    struct input *input;
    struct log_reader *log;
    struct error read_error; /* the log's reader knows only errno */
};

static const struct {
    const char *name;
    format_reader *read;
} formats[] = {
    [FORMAT_TEXT] = { "text", notation_read },
    [FORMAT_CSV] = { "csv", csv_read },
    [FORMAT_ORACLE] = { "oracleGeneral", oracle_read },
    [FORMAT_LACKEY] = { "lackey", lackey_read },
    [FORMAT_LOG] = { "log", NULL },
};

static const struct {
    const char *magic, *what;
} foreign_files[] = {
    { "\x1f\x8b", "packed with gzip; use 'zcat FILE | memtide sim -'" },
    { "\xfd"
      "7zXZ",
      "packed with xz; use 'xzcat FILE | memtide sim -'" },
    { "BZh91AY", "packed with bzip2; use 'bzcat FILE | memtide sim -'" },
    { "\x04\x22\x4d\x18", "packed with lz4; use 'lz4cat FILE | memtide sim -'" },
    { "PK\x03\x04", "a zip archive or a spreadsheet; unpack it, or save it as CSV" },
    { "\xd0\xcf\x11\xe0", "an Office document; save it as CSV" },
    { "\177ELF", "a program, not a trace; record one with 'memtide run --log FILE'" },
    { "%PDF-", "a PDF document, not a trace" },
    { "{\\rtf", "rich text; save it as plain text" },
    { "{\"", "JSON, not a trace; save the page ids as text or CSV" },
    { "{\n", "JSON, not a trace; save the page ids as text or CSV" },
    { "[{", "JSON, not a trace; save the page ids as text or CSV" },
    { "[\n", "JSON, not a trace; save the page ids as text or CSV" },
    { "<!", "a web page, not a trace; download the file itself" },
    { "<html", "a web page, not a trace; download the file itself" },
    { "<?xml", "XML, not a trace; save the page ids as text or CSV" },
    { "version https://git-lfs", "a Git LFS pointer; fetch the trace with 'git lfs pull'" },
};

int trace_parse_format(const char *name, enum trace_format *format, struct error *error)
{
    const char *meant = !strcasecmp(name, "oracle") ? "oracleGeneral"
                        : !strcasecmp(name, "txt")  ? "text"
                                                    : name;
    for (*format = FORMAT_TEXT; *format <= FORMAT_LOG; ++*format)
        if (!strcasecmp(meant, formats[*format].name))
            return 0;
    return error_set(error, "unknown format '%s'; use text, csv, oracleGeneral, lackey or log", name);
}

static int refuse_foreign(const struct input *input, struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(foreign_files); i++)
        if (span_starts_with((struct span){ input->at, input->end }, foreign_files[i].magic))
            return error_set(error, "this is %s", foreign_files[i].what);
    return 0;
}

static bool is_text(const struct input *input)
{
    size_t bytes = min_u64(input_waiting(input), 1024);
    for (const char *c = input->at; c < input->at + bytes; c++)
        if ((unsigned char)*c < ' ' && *c != '\n' && *c != '\033' && !is_blank(*c))
            return false;
    return true;
}

static bool is_named_as_table(const char *path)
{
    const char *dot = strrchr(path, '.');
    return dot && (!strcasecmp(dot, ".csv") || !strcasecmp(dot, ".tsv"));
}

static int open_text(struct trace *trace, struct error *error)
{
    trace->input = input_decode_text(trace->input);
    if (input_fill(trace->input, SAMPLE_BYTES, error))
        return -1;
    if (!is_text(trace->input))
        return error_set(
            error, "binary data, but %s",
            trace->format == FORMAT_DETECT
                ? "not a memtide log or a whole oracleGeneral trace; see 'memtide sim --help' for the formats"
                : "--format names a kind of text; leave it out");
    if (trace->format != FORMAT_DETECT)
        return 0;
    if (lackey_looks_like(trace->input) && !trace->options->column)
        trace->format = FORMAT_LACKEY;
    else if (trace->options->column || is_named_as_table(trace->options->path) ||
             csv_looks_like(trace->input))
        trace->format = FORMAT_CSV;
    else
        trace->format = FORMAT_TEXT;
    return 0;
}

static ssize_t read_for_log(void *context, void *buffer, size_t bytes)
{
    struct trace *trace = context;
    ssize_t got = input_copy(trace->input, buffer, bytes, &trace->read_error);
    errno = EIO;
    return got;
}

static int open_format(struct trace *trace, struct error *error)
{
    if (input_undo_zstd(&trace->input, error) || input_fill(trace->input, SAMPLE_BYTES, error))
        return -1;
    if (!input_waiting(trace->input))
        return error_set(error, "the trace is empty");
    if (trace->format == FORMAT_DETECT) {
        if (log_has_magic(trace->input->at, input_waiting(trace->input)))
            trace->format = FORMAT_LOG;
        else if (oracle_looks_like(trace->input))
            trace->format = FORMAT_ORACLE;
        else if (refuse_foreign(trace->input, error))
            return -1;
    }
    if (trace->format == FORMAT_LOG) {
        trace->log = log_reader_open_source(read_for_log, trace, trace->options->path, error);
        return trace->log ? 0 : -1;
    }
    return trace->format == FORMAT_ORACLE ? 0 : open_text(trace, error);
}

struct trace *trace_open(const struct trace_options *options, struct error *error)
{
    struct trace *trace = must_allocate(1, sizeof *trace);
    trace->options = options;
    trace->format = options->format;
    trace->input = input_open(options->path, error);
    if (trace->input && !open_format(trace, error))
        return trace;
    trace_close(trace);
    return NULL;
}

void trace_close(struct trace *trace)
{
    if (trace->log)
        log_reader_close(trace->log);
    input_close(trace->input);
    free(trace);
}

enum trace_format trace_format(const struct trace *trace)
{
    return trace->format;
}

const char *trace_format_name(const struct trace *trace)
{
    return formats[trace->format].name;
}

const struct log_run *trace_log_run(const struct trace *trace)
{
    return trace->log ? log_reader_run(trace->log) : NULL;
}

static int check_log_ending(struct trace *trace, struct error *error)
{
    enum log_ending ending = log_reader_ending(trace->log, error);
    if (ending == LOG_UNREADABLE)
        return error_set(error, "%s", trace->read_error.text);
    if (ending == LOG_COMPLETE)
        return 0;
    if (!trace->options->partial)
        return error_set(error, "the log is %s after byte %" PRIu64 "; --partial replays it up to there",
                         ending == LOG_CUT ? "cut short (or its run was killed, or is still going)"
                                           : "damaged",
                         log_reader_offset(trace->log));
    warn_user("%s", error->text);
    return 0;
}

static int read_log(struct trace *trace, const struct sink *sink, struct log_facts *facts,
                    struct error *error)
{
    struct log_feed *feed = log_feed_create(sink, trace->options->per_process);
    int result = 0;
    for (const struct log_record *record; !result && (record = log_reader_next(trace->log));)
        result = log_feed_record(feed, record, error);
    if (!result)
        result = check_log_ending(trace, error) ? -1 : log_feed_end(feed, error);
    *facts = *log_feed_facts(feed);
    log_feed_destroy(feed);
    return result;
}

int trace_read(struct trace *trace, const struct sink *sink, struct log_facts *facts, struct error *error)
{
    if (trace->log)
        return read_log(trace, sink, facts, error);
    struct requests requests = { .feed.sink = sink, .numbering = numbering_create() };
    int result = formats[trace->format].read(trace->input, trace->options, &requests, error);
    if (!result)
        result = requests_flush(&requests, error);
    *facts = (struct log_facts){ .first_touches = numbering_count(requests.numbering) };
    numbering_destroy(requests.numbering);
    if (!result && !facts->first_touches)
        result = error_set(error, "the trace holds no request for a page");
    if (!result)
        result = feed_end(&requests.feed, error);
    sequence_free(&requests.feed.part);
    return result;
}

void trace_watch(struct trace *trace, void (*watcher)(void *context), void *context)
{
    trace->input->watcher = watcher;
    trace->input->watcher_context = context;
}

double trace_fraction(const struct trace *trace)
{
    return input_fraction(trace->input);
}
