#include "tools/sweep/cell.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "runtime/base/clock.h"
#include "runtime/base/escape.h"
#include "runtime/base/figure.h"
#include "runtime/capacity/schedule.h"
#include "runtime/common/units.h"
#include "runtime/log/fields.h"
#include "runtime/log/reader.h"
#include "tools/sweep/child.h"
#include "tools/sweep/input.h"
#include "tools/sweep/words.h"

static const json_t *of_subject(const json_t *plan, const char *key)
{
    return json_object_get(json_object_get(plan, "subject"), key);
}

static uint64_t timeout_ns(const json_t *plan)
{
    return (uint64_t)fmin(fmax(json_number_value(json_object_get(plan, "timeout_seconds")), 0) * 1e9, 0x1p62);
}

static void add_all(struct words *command, const json_t *array)
{
    for (size_t i = 0; i < json_array_size(array); i++)
        words_add_packed(command, json_array_get(array, i));
}

/* What a run reads: a descriptor, or else the copy in the folder if the reference has one, or else the plan's
 * file. */
struct source {
    int descriptor;
    const json_t *reference;
    const char *folder;
};

/* Frees the command. */
static int run_words(const json_t *plan, struct source source, struct words *command,
                     struct child_result *result, struct error *error)
{
    char *directory = words_unpack(of_subject(plan, "directory"));
    char *input = json_object_get(source.reference, "input") ? sweep_input_copy_path(source.folder)
                                                             : words_unpack(of_subject(plan, "input"));
    struct child_plan child = { command->items, directory, *input ? input : "/dev/null", source.descriptor,
                                timeout_ns(plan) };
    int outcome = child_run(&child, result, error);
    free(directory);
    free(input);
    words_free(command);
    return outcome;
}

static struct words begin_command(const char *verb, const json_t *cell)
{
    static const char *const options[] = { "policy", "capacity", "schedule", "seed", "policy-option" };
    struct words command = { NULL, 0 };
    words_add(&command, child_own_program());
    words_add(&command, verb);
    if (strcmp(verb, "sim") != 0)
        words_add(&command, "--quiet");
    for (size_t i = 0; i < COUNT_OF(options); i++) {
        if (!json_object_get(cell, options[i]))
            continue;
        bool adds_lfd = i == 0 && json_is_true(json_object_get(cell, "beside_lfd"));
        char *value = words_unpack(json_object_get(cell, options[i]));
        char *word = text_format("--%s=%s%s", options[i], value, adds_lfd ? ",lfd" : "");
        words_add(&command, word);
        free(word);
        free(value);
    }
    return command;
}

static void add_trace_path(struct words *command, const char *folder)
{
    char *path = text_format("%s/run.trace", folder);
    words_add(command, path);
    free(path);
}

/* Each of these two leaves NULL in `figures` if the command gave none. */
static int run_live(const json_t *plan, const json_t *cell, struct source source, struct child_result *child,
                    json_t **figures, struct error *error)
{
    const char *folder = source.folder;
    char *stats = text_format("%s/cells/totals-XXXXXX", folder);
    int descriptor = mkstemp(stats), outcome = -1;
    if (descriptor < 0) {
        error_format(error, "cannot write in %s: %s; choose another --dir", folder, strerror(errno));
    } else {
        struct words command = begin_command("run", cell);
        close(descriptor);
        words_add(&command, "--stats");
        words_add(&command, stats);
        if (of_subject(plan, "predicts")) {
            words_add(&command, "--trace");
            add_trace_path(&command, folder);
        }
        add_all(&command, of_subject(plan, "run_options"));
        words_add(&command, "--");
        add_all(&command, of_subject(plan, "command"));
        outcome = run_words(plan, source, &command, child, error);
        *figures = outcome == 0 ? json_load_file(stats, 0, NULL) : NULL;
        unlink(stats);
    }
    free(stats);
    return outcome;
}

static int run_replay(const json_t *plan, const json_t *cell, const char *folder, struct child_result *child,
                      json_t **figures, struct error *error)
{
    struct words command = begin_command("sim", cell);
    words_add(&command, "--json");
    words_add(&command, "--jobs=1");
    add_all(&command, of_subject(plan, "sim_options"));
    words_add(&command, "--");
    if (of_subject(plan, "log"))
        words_add_packed(&command, of_subject(plan, "log"));
    else
        add_trace_path(&command, folder);
    if (run_words(plan, (struct source){ .descriptor = -1 }, &command, child, error) < 0)
        return -1;
    json_t *rows = json_loads(child->output, 0, NULL);
    *figures = json_incref(json_array_get(rows, 0));
    json_decref(rows);
    return 0;
}

static json_t *describe_output(const struct child_result *child)
{
    return json_sprintf("%" PRIu64 " bytes, hash %016" PRIx64, child->output_bytes, child->output_hash);
}

static const char *without_prefix(const char *line)
{
    return strncmp(line, "memtide: ", strlen("memtide: ")) == 0 ? line + strlen("memtide: ") : line;
}

/* A replay has no reference. */
static const char *judge(const json_t *plan, const json_t *reference, const struct child_result *child,
                         const json_t *figures, struct error *message)
{
    if (child->timed_out) {
        error_format(message, "not done after %s; raise --timeout", duration_format(timeout_ns(plan)).text);
        return "timeout";
    }
    if (child->status != json_integer_value(json_object_get(reference, "status")) ||
        !json_object_get(figures, "faults")) {
        if (child->status == EXIT_OWN_FAILURE && *child->last_words)
            error_format(message, "%s", without_prefix(child->last_words));
        else
            error_format(message, "status %d%s%s", child->status, *child->last_words ? ": " : "",
                         child->last_words);
        return "failed";
    }
    json_t *output = describe_output(child);
    bool differs = reference && json_is_true(of_subject(plan, "checks_output")) &&
                   !json_equal(output, json_object_get(reference, "output"));
    error_format(message, "the output (%s) is not that of the run without memtide (%s)",
                 json_string_value(output), words_text(reference, "output"));
    json_decref(output);
    return differs ? "differs" : "ok";
}

static json_t *run_against(const json_t *plan, const json_t *reference, const json_t *cell,
                           const char *folder, struct error *error)
{
    static struct child_result child;
    struct error message;
    json_t *figures = NULL;
    /* The one cell without a key measures the peak, and records the trace. */
    bool replays = of_subject(plan, "log") || (of_subject(plan, "predicts") && json_object_get(cell, "key"));
    if (replays ? run_replay(plan, cell, folder, &child, &figures, error)
                : run_live(plan, cell, (struct source){ -1, reference, folder }, &child, &figures, error))
        return NULL;
    const char *status = judge(plan, replays ? NULL : reference, &child, figures, &message);
    json_t *result = json_pack("{ss}", "status", status);
    if (strcmp(status, "ok") == 0)
        json_object_update_missing(result, figures);
    else
        json_object_set_new(result, "message", escape_json(message.text));
    double native_seconds = json_number_value(json_object_get(reference, "native_seconds"));
    if (native_seconds > 0 && json_object_get(result, "wall_seconds"))
        json_object_set_new(
            result, "slowdown",
            json_real(json_number_value(json_object_get(result, "wall_seconds")) / native_seconds));
    /* The simulator's last line says how it read the trace, unless it is this warning. */
    const char *words = without_prefix(child.last_words);
    bool is_unused = strncmp(words, SCHEDULE_UNUSED_WARNING, strlen(SCHEDULE_UNUSED_WARNING)) == 0;
    if (strcmp(status, "ok") == 0 &&
        (is_unused || (*words && of_subject(plan, "log") && !json_object_get(cell, "key"))))
        json_object_set_new(result, "warning", escape_json(words));
    json_decref(figures);
    return result;
}

json_t *cell_run(const json_t *plan, const json_t *cell, const char *folder, struct error *error)
{
    return run_against(plan, json_object_get(plan, "reference"), cell, folder, error);
}

bool cell_is_settled(const json_t *result)
{
    return strcmp(words_text(result, "status"), "ok") == 0 ||
           strcmp(words_text(result, "status"), "differs") == 0;
}

static int run_natively(const json_t *plan, json_t *reference, const char *folder, bool passes_input,
                        struct error *error)
{
    static struct child_result child;
    struct words command = { NULL, 0 };
    struct sweep_input *input = NULL;
    if (passes_input && sweep_input_start(&input, folder, error) < 0)
        return -1;
    add_all(&command, of_subject(plan, "command"));
    uint64_t start_ns = clock_now_ns();
    int outcome = run_words(plan, (struct source){ .descriptor = sweep_input_descriptor(input) }, &command,
                            &child, error);
    json_object_set_new(reference, "native_seconds", field_seconds(clock_now_ns() - start_ns));
    if (sweep_input_finish(input, reference, error) < 0 || outcome < 0)
        return -1;
    if (child.timed_out)
        return error_set(error, "even without memtide the command is not done after %s; raise --timeout",
                         duration_format(timeout_ns(plan)).text);
    if (child.status >= EXIT_OWN_FAILURE)
        return error_set(error, "the command fails even without memtide, with status %d%s%s", child.status,
                         *child.last_words ? ": " : "", without_prefix(child.last_words));
    if (child.status)
        warn_user("without memtide the command ends with status %d%s%s; each cell must do the same",
                  child.status, *child.last_words ? ": " : "", child.last_words);
    json_object_set_new(reference, "status", json_integer(child.status));
    json_object_set_new(reference, "output", describe_output(&child));
    return 0;
}

/* 0 for a trace, and for a log that was cut. */
static json_int_t logged_peak_bytes(const json_t *plan)
{
    struct error ignored;
    char *path = words_unpack(of_subject(plan, "log"));
    struct log_reader *reader = log_reader_open(path, &ignored);
    uint64_t peak_pages = 0;
    for (const struct log_record *record; reader && (record = log_reader_next(reader));)
        if (record->kind == LOG_TOTALS)
            peak_pages = record->totals.peak_paged_pages;
    if (reader)
        log_reader_close(reader);
    free(path);
    return (json_int_t)min_u64(peak_pages, INT64_MAX / PAGE_BYTES) * (json_int_t)PAGE_BYTES;
}

static int measure_peak(const json_t *plan, json_t *reference, const char *folder, bool quiet,
                        struct error *error)
{
    json_t *unbounded = json_pack("{ss ss}", "policy", "fifo", "capacity", "max");
    json_t *result = run_against(plan, reference, unbounded, folder, error);
    json_decref(unbounded);
    if (!result)
        return -1;
    json_int_t peak_bytes = of_subject(plan, "log")
                                ? logged_peak_bytes(plan)
                                : json_integer_value(json_object_get(result, "peak_paged_bytes"));
    /* Without a bound, each different page faults once. */
    if (!peak_bytes)
        peak_bytes = json_integer_value(json_object_get(result, "faults")) * (json_int_t)PAGE_BYTES;
    json_object_set_new(reference, "peak_bytes", json_integer(peak_bytes));
    const char *warning = words_text(result, "warning");
    if (*warning && (!quiet || strstr(warning, "left out")))
        warn_user("%s", warning);
    int outcome = 0;
    if (strcmp(words_text(result, "status"), "differs") == 0)
        outcome =
            error_set(error, "the command's output changes from run to run, even without a bound; make it "
                             "repeatable, or add --ignore-output");
    else if (!cell_is_settled(result))
        outcome = error_set(error, "cannot measure the peak: %s", words_text(result, "message"));
    json_decref(result);
    return outcome;
}

json_t *cell_measure_reference(const json_t *plan, const struct sweep_options *options, const char *folder,
                               struct error *error)
{
    json_t *reference = json_object();
    if ((of_subject(plan, "log") || run_natively(plan, reference, folder, !options->input, error) == 0) &&
        measure_peak(plan, reference, folder, options->quiet, error) == 0)
        return reference;
    json_decref(reference);
    return NULL;
}
