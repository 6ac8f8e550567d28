#include "tools/sim/trace/trace.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "runtime/common/units.h"
#include "tools/sim/trace/file.h"
#include "tools/sim/trace/formats.h"
#include "tools/sim/trace/shape.h"

struct trace {
    struct reading reading;
    struct log_reader *log;
    struct error read_error; /* the log's reader knows only errno */
};

static format_reader *const readers[] = {
    [FORMAT_TEXT] = notation_read, [FORMAT_LIST] = notation_read, [FORMAT_CSV] = csv_read,
    [FORMAT_ORACLE] = oracle_read, [FORMAT_LACKEY] = lackey_read, [FORMAT_PERF] = perf_read,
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

static int choose_among_tables(struct reading *reading, struct error *error)
{
    const struct trace_options *options = reading->options;
    struct survey_options hints = { options->column, ids_headings, .words_are_data = true,
                                    .has_no_titles = options->skip_given };
    const char *name = options->format_name;
    if (table_open(&reading->table, reading->input, &hints, &reading->note, error))
        return -1;
    if (reading->format == FORMAT_CSV && name && strcmp(name, "csv") != 0 &&
        !(reading->layout = layout_find(&reading->table, name)))
        return error_set(error, "its rows do not have the layout '%s'; leave out --format, or give --column",
                         name);
    if (reading->format != FORMAT_DETECT)
        return 0;
    enum trace_format shape = shape_of(&reading->table);
    if (shape != FORMAT_TEXT || reading->table.sample_count < 2 || reading->table.survey.is_regular)
        reading->layout = layout_find(&reading->table, NULL);
    bool has_columns = options->column || options->length || options->writes || options->filters.count;
    bool is_table =
        reading->layout || has_columns || (is_named_as_table(options->path) && shape != FORMAT_LIST);
    reading->format = is_table ? FORMAT_CSV : shape;
    return 0;
}

static int open_text(struct reading *reading, struct error *error)
{
    const struct trace_options *options = reading->options;
    struct input *input = reading->input = input_decode_text(reading->input);
    if (input_fill(input, INPUT_SAMPLE_BYTES, error))
        return -1;
    if (!is_text(input))
        return error_set(
            error, "binary data, but %s",
            reading->format == FORMAT_DETECT
                ? "not a memtide log or a whole oracleGeneral trace; see 'memtide sim --help' for the formats"
                : "--format names a kind of text; leave it out");
    int got = 1;
    for (struct span line; got > 0 && input->lines < options->skip_lines;)
        got = input_read_line(input, &line, error);
    if (got < 0 || input_fill(input, INPUT_SAMPLE_BYTES, error))
        return -1;
    if (reading->format == FORMAT_DETECT && !options->column)
        reading->format = lackey_looks_like(input) ? FORMAT_LACKEY
                          : perf_looks_like(input) ? FORMAT_PERF
                                                   : FORMAT_DETECT;
    return reading->format == FORMAT_LACKEY || reading->format == FORMAT_PERF
               ? 0
               : choose_among_tables(reading, error);
}

static int check_options_fit(const struct trace_options *options, enum trace_format format,
                             struct error *error)
{
    bool is_table = format == FORMAT_CSV,
         has_ids = is_table || format == FORMAT_TEXT || format == FORMAT_LIST;
    bool is_binary = format == FORMAT_ORACLE || format == FORMAT_LOG;
    const struct {
        bool misplaced;
        const char *option;
    } checks[] = {
        { options->column && !is_table, "--column" },
        { options->length && !is_table, "--length" },
        { options->filters.count && !is_table, "--where" },
        { options->writes && !is_table, "--writes" },
        { options->names && !has_ids, "--names" },
        { options->hex && !has_ids, "--hex" },
        { options->sector_bytes && !has_ids, "--sector-size" },
        { options->page_bytes && format == FORMAT_LOG, "--page-size" },
        { options->skip_given && is_binary, "--skip" },
        { options->end_address && is_binary, "--addresses" },
        { options->data_only && format != FORMAT_LACKEY && !is_table, "--data-only" },
        { options->partial && format != FORMAT_LOG, "--partial" },
    };
    for (size_t i = 0; i < COUNT_OF(checks); i++)
        if (checks[i].misplaced)
            return error_set(error, "%s does not apply to the format '%s'; leave it out", checks[i].option,
                             trace_options_format_name(format));
    if (options->names && (options->page_bytes || options->sector_bytes || options->length || options->hex))
        return error_set(error,
                         "--names contradicts --page-size, --sector-size, --length and --hex, which are for "
                         "numbers; leave one of them out");
    return 0;
}

static ssize_t read_for_log(void *context, void *buffer, size_t bytes)
{
    struct trace *trace = context;
    ssize_t got = input_copy(trace->reading.input, buffer, bytes, &trace->read_error);
    errno = EIO;
    return got;
}

static int open_format(struct trace *trace, struct error *error)
{
    if (file_undo_zstd(&trace->reading.input, error) ||
        input_fill(trace->reading.input, INPUT_SAMPLE_BYTES, error))
        return -1;
    if (!input_waiting(trace->reading.input))
        return error_set(error, "the trace is empty");
    if (trace->reading.format == FORMAT_DETECT) {
        if (log_has_magic(trace->reading.input->at, input_waiting(trace->reading.input)))
            trace->reading.format = FORMAT_LOG;
        else if (oracle_looks_like(trace->reading.input))
            trace->reading.format = FORMAT_ORACLE;
        else if (refuse_foreign(trace->reading.input, error))
            return -1;
    }
    if (trace->reading.format == FORMAT_LOG) {
        trace->log = log_reader_open_source(read_for_log, trace, trace->reading.options->path, error);
        return trace->log ? 0 : -1;
    }
    return trace->reading.format == FORMAT_ORACLE ? 0 : open_text(&trace->reading, error);
}

struct trace *trace_open(const struct trace_options *options, struct error *error)
{
    struct trace *trace = must_allocate(1, sizeof *trace);
    trace->reading.options = options;
    trace->reading.format = options->format;
    trace->reading.input = file_open(options->path, error);
    if (trace->reading.input && !open_format(trace, error) &&
        !check_options_fit(options, trace->reading.format, error))
        return trace;
    trace_close(trace);
    return NULL;
}

void trace_close(struct trace *trace)
{
    if (trace->log)
        log_reader_close(trace->log);
    table_close(&trace->reading.table);
    input_close(trace->reading.input);
    free(trace);
}

enum trace_format trace_format(const struct trace *trace)
{
    return trace->reading.format;
}

const char *trace_format_name(const struct trace *trace)
{
    return trace_options_format_name(trace->reading.format);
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
    if (!trace->reading.options->partial)
        return error_set(error, "the log is %s after byte %" PRIu64 "; --partial replays it up to there",
                         ending == LOG_CUT ? "cut short (or its run was killed, or is still going)"
                                           : "damaged",
                         log_reader_offset(trace->log));
    note_add(&trace->reading.note, "%s", error->text);
    trace->reading.note.is_warning = true;
    return 0;
}

static int read_log(struct trace *trace, const struct sink *sink, struct log_facts *facts,
                    struct error *error)
{
    struct log_feed *feed =
        log_feed_create(sink, log_reader_run(trace->log), trace->reading.options->per_process);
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
    trace->reading.requests = &requests;
    int result = readers[trace->reading.format](&trace->reading, error);
    trace->reading.requests = NULL;
    if (!result)
        result = requests_flush(&requests, error);
    *facts = (struct log_facts){ .first_touches = numbering_count(requests.numbering) };
    numbering_destroy(requests.numbering);
    if (!result && !facts->first_touches)
        result = error_set(error, "the trace holds no request for a page%s",
                           trace->reading.options->filters.count ? " in the rows that --where picks" : "");
    if (!result)
        result = feed_end(&requests.feed, error);
    sequence_free(&requests.feed.part);
    return result;
}

bool trace_tells_writes(const struct trace *trace)
{
    return trace->reading.tells_writes;
}

const struct note *trace_note(const struct trace *trace)
{
    return &trace->reading.note;
}

uint64_t trace_lines_chosen_out(const struct trace *trace)
{
    uint64_t lines = 0;
    for (size_t i = 0; i < NOTE_MAX_REASONS; i++)
        lines += trace->reading.chosen_out.left_out[i].lines;
    return lines;
}

void trace_watch(struct trace *trace, void (*watcher)(void *context), void *context)
{
    trace->reading.input->watcher = watcher;
    trace->reading.input->watcher_context = context;
}

double trace_fraction(const struct trace *trace)
{
    return file_fraction(trace->reading.input);
}
