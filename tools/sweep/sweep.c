/* memtide sweep: policies against capacities and patterns, for a command or a log. */
#include <errno.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "runtime/base/clock.h"
#include "runtime/base/shell.h"
#include "tools/sweep/cell.h"
#include "tools/sweep/child.h"
#include "tools/sweep/folder.h"
#include "tools/sweep/input.h"
#include "tools/sweep/output.h"
#include "tools/sweep/plan.h"
#include "tools/sweep/summary.h"
#include "tools/verb.h"

enum { EXIT_CELLS_FAILED = 1, BAR_CHARACTERS = 30 };

static bool shows_progress(const struct sweep_options *options)
{
    return !options->quiet && isatty(STDERR_FILENO);
}

static void show_progress(size_t done, size_t total, uint64_t passed_ns)
{
    char bar[BAR_CHARACTERS + 1] = "";
    memset(bar, '#', done * BAR_CHARACTERS / total);
    fprintf(stderr, "\r\033[K[%-*s] %zu of %zu", BAR_CHARACTERS, bar, done, total);
    unsigned seconds = done ? (unsigned)(passed_ns / done * (total - done) / NS_PER_SECOND) : 0;
    if (seconds)
        fprintf(stderr, ", about %u:%02u left", seconds / 60, seconds % 60);
}

static bool is_same_file(const struct stat *file, const char *path)
{
    struct stat other;
    return path && stat(path, &other) == 0 && file->st_dev == other.st_dev && file->st_ino == other.st_ino;
}

/* Before the hours of work, and without touching the file. */
static int check_page_path(const struct sweep_options *options, struct error *error)
{
    struct stat page;
    bool exists = stat(options->html, &page) == 0;
    char *copy = text_format("%s", options->html);
    bool is_writable =
        *copy && access(exists ? copy : dirname(copy), W_OK) == 0 && !(exists && S_ISDIR(page.st_mode));
    free(copy);
    if (!is_writable)
        return error_set(error, "--html: cannot write '%s'; name a file in a directory that you can write to",
                         options->html);
    bool is_input = exists && (is_same_file(&page, options->log) || is_same_file(&page, options->input));
    char *const *const lists[] = { options->operands, options->schedules.items, options->policies.items };
    for (size_t i = 0; exists && i < COUNT_OF(lists); i++)
        for (char *const *word = lists[i]; word && *word; word++)
            is_input |= is_same_file(&page, *word);
    return is_input
               ? error_set(error, "--html: '%s' is an input of the sweep; name another file", options->html)
               : 0;
}

static int write_page(const char *path, const json_t *summary)
{
    FILE *stream = fopen(path, "we");
    if (stream)
        output_sweep_page(summary, stream);
    if (!stream || (ferror(stream) | fclose(stream)))
        return fail("cannot write %s: %s", path, strerror(errno));
    return 0;
}

static void print_warnings(const json_t *summary)
{
    const json_t *runs = json_object_get(summary, "runs");
    json_t *seen = json_object();
    for (size_t i = 0; i < json_array_size(runs); i++) {
        const char *setting = words_text(json_array_get(runs, i), "setting"),
                   *warning = words_text(json_array_get(runs, i), "warning");
        if (*warning && !json_object_get(seen, setting)) {
            warn_user("%s: %s", setting, warning);
            json_object_set_new(seen, setting, json_true());
        }
    }
    json_decref(seen);
}

static int report(const struct sweep_options *options, const json_t *plan, char *const *folders)
{
    json_t *summary = summary_make(plan, folders);
    size_t failures = summary_failures(summary);
    print_warnings(summary);
    int status = options->html ? write_page(options->html, summary) : 0;
    if (options->style == STYLE_TABLE)
        output_sweep_table(summary, stdout);
    else
        (options->style == STYLE_CSV ? output_sweep_csv : output_sweep_json)(summary, stdout);
    json_decref(summary);
    if (fflush(stdout) || ferror(stdout))
        return fail("cannot write the results: %s", strerror(errno));
    if (failures)
        warn_user("%zu of %zu runs failed, gave other output or are missing", failures,
                  json_array_size(json_object_get(plan, "cells")));
    return status || !failures ? status : EXIT_CELLS_FAILED;
}

static bool needs_run(const char *folder, const json_t *cell)
{
    json_t *result = folder_read_result(folder, cell);
    bool is_needed = !cell_is_settled(result);
    json_decref(result);
    return is_needed;
}

static int run_and_keep(const json_t *plan, const json_t *cell, const char *folder, struct error *error)
{
    json_t *result = cell_run(plan, cell, folder, error);
    int outcome = result ? folder_write_result(folder, cell, result, error) : -1;
    json_decref(result);
    return outcome;
}

static json_t *cells_to_run(const json_t *plan, const char *folder)
{
    json_t *cells = json_object_get(plan, "cells"), *wanted = json_array();
    for (size_t i = 0; i < json_array_size(cells); i++)
        if (needs_run(folder, json_array_get(cells, i)))
            json_array_append(wanted, json_array_get(cells, i));
    return wanted;
}

static int run_cells(const struct sweep_options *options, const json_t *plan, const char *folder,
                     struct error *error)
{
    json_t *cells = cells_to_run(plan, folder);
    uint64_t start_ns = clock_now_ns();
    size_t count = json_array_size(cells), planned = json_array_size(json_object_get(plan, "cells"));
    int outcome = 0;
    if (count < planned && !options->quiet)
        warn_user("%zu of %zu results are taken from %s", planned - count, planned, options->folder);
    for (size_t i = 0; outcome == 0 && i < count; i++) {
        if (shows_progress(options))
            show_progress(i, count, clock_now_ns() - start_ns);
        outcome = run_and_keep(plan, json_array_get(cells, i), folder, error);
    }
    if (shows_progress(options))
        fputs("\r\033[K", stderr);
    json_decref(cells);
    return outcome;
}

static int print_cells(const json_t *plan, const char *folder)
{
    json_t *cells = cells_to_run(plan, folder);
    char *program = shell_quote_printable(child_own_program()),
         *quoted_folder = shell_quote_printable(folder);
    for (size_t i = 0; i < json_array_size(cells); i++)
        printf("%s sweep --dir %s --cell %s\n", program, quoted_folder,
               words_text(json_array_get(cells, i), "key"));
    free(program);
    free(quoted_folder);
    json_decref(cells);
    return fflush(stdout) || ferror(stdout) ? fail("cannot write the cells: %s", strerror(errno)) : 0;
}

/* Measures the reference, unless the folder has it already. */
static int complete_plan(const struct sweep_options *options, json_t *plan, const char *folder,
                         struct error *error)
{
    json_t *earlier, *reference = NULL;
    if (folder_read_plan(folder, &earlier, error) < 0)
        return -1;
    if (!earlier) {
        if (shows_progress(options))
            fputs("measuring the peak...\r", stderr);
        reference = cell_measure_reference(plan, options, folder, error);
        if (shows_progress(options))
            fputs("\033[K", stderr);
    } else if (json_equal(json_object_get(earlier, "subject"), json_object_get(plan, "subject"))) {
        if (sweep_input_check(json_object_get(earlier, "reference"), options->folder, error) == 0)
            reference = json_incref(json_object_get(earlier, "reference"));
    } else {
        error_format(error,
                     "%s holds a sweep of another command, of other options for it, or of files that have "
                     "changed since; choose another --dir, or remove that one",
                     options->folder);
    }
    json_decref(earlier);
    if (json_object_set_new(plan, "reference", reference) < 0 || plan_add_cells(plan, options, error) < 0)
        return -1;
    return folder_write_plan(folder, plan, error);
}

static int stop(const struct error *error)
{
    return child_interruption() ? 128 + child_interruption() : fail("%s", error->text);
}

static int sweep_in(const struct sweep_options *options, json_t *plan, char *folder)
{
    struct error error;
    if (complete_plan(options, plan, folder, &error) < 0) {
        if (!options->folder)
            folder_remove(folder);
        return stop(&error);
    }
    if (options->prints_cells)
        return print_cells(plan, folder);
    int status = run_cells(options, plan, folder, &error) < 0
                     ? stop(&error)
                     : report(options, plan, (char *[]){ folder, NULL });
    if (status) {
        char *quoted = shell_quote_printable(options->folder ? options->folder : folder);
        warn_user("the results so far are kept; to resume, give the same command with --dir %s", quoted);
        free(quoted);
    } else if (!options->folder) {
        folder_remove(folder);
    }
    return status;
}

static int sweep_anew(const struct sweep_options *options)
{
    struct error error;
    json_t *plan = plan_begin(options, &error);
    char *folder = plan ? folder_make(options->folder, &error) : NULL;
    int status = folder ? sweep_in(options, plan, folder) : fail("%s", error.text);
    free(folder);
    json_decref(plan);
    return status;
}

static json_t *require_plan(const char *folder)
{
    struct error error;
    json_t *plan;
    if (folder_read_plan(folder, &plan, &error) < 0)
        warn_user("%s", error.text);
    else if (!plan)
        warn_user("%s holds no sweep; name a folder that was given to --dir", folder);
    return plan;
}

static int run_one_cell(const struct sweep_options *options, const json_t *plan, const char *folder)
{
    struct error error;
    const json_t *cells = json_object_get(plan, "cells"), *cell = NULL;
    for (size_t i = 0; i < json_array_size(cells); i++)
        if (strcmp(words_text(json_array_get(cells, i), "key"), options->cell) == 0)
            cell = json_array_get(cells, i);
    if (!cell)
        return fail("the sweep in %s has no cell '%s'; print its cells again", options->folder,
                    options->cell);
    if (needs_run(folder, cell) && run_and_keep(plan, cell, folder, &error) < 0)
        return stop(&error);
    json_t *result = folder_read_result(folder, cell);
    bool is_ok = strcmp(words_text(result, "status"), "ok") == 0;
    if (!is_ok)
        warn_user("%s at %s: %s", words_text(cell, "policy"), words_text(cell, "label"),
                  words_text(result, "message"));
    json_decref(result);
    return is_ok ? 0 : EXIT_CELLS_FAILED;
}

static int sweep_one_cell(const struct sweep_options *options)
{
    struct error error;
    json_t *plan = require_plan(options->folder);
    if (!plan)
        return EXIT_OWN_FAILURE;
    char *folder = folder_make(options->folder, &error);
    int status = folder ? run_one_cell(options, plan, folder) : fail("%s", error.text);
    free(folder);
    json_decref(plan);
    return status;
}

/* Each folder's cells have their slowdown against its own native time. */
static bool have_same_reference(const json_t *plan, const json_t *other)
{
    json_t *ours = json_copy(json_object_get(plan, "reference")),
           *theirs = json_copy(json_object_get(other, "reference"));
    json_object_del(ours, "native_seconds");
    json_object_del(theirs, "native_seconds");
    bool same = json_equal(ours, theirs);
    json_decref(ours);
    json_decref(theirs);
    return same;
}

/* Adds the cells of another folder's plan, which must be of the same subject. */
static int join_plan(json_t *plan, json_t *seen_keys, const char *folder, const char *first_folder)
{
    json_t *other = require_plan(folder), *cells = json_object_get(other, "cells");
    int status = other ? 0 : EXIT_OWN_FAILURE;
    if (other && !json_object_size(plan)) {
        json_object_update(plan, other);
        json_object_set_new(plan, "cells", json_array());
    } else if (other && !(json_equal(json_object_get(plan, "subject"), json_object_get(other, "subject")) &&
                          have_same_reference(plan, other))) {
        status =
            fail("%s and %s hold different sweeps; merge only copies of one folder", first_folder, folder);
    }
    for (size_t i = 0; i < json_array_size(cells); i++) {
        const char *key = words_text(json_array_get(cells, i), "key");
        if (!json_object_get(seen_keys, key))
            json_array_append(json_object_get(plan, "cells"), json_array_get(cells, i));
        json_object_set_new(seen_keys, key, json_true());
    }
    json_decref(other);
    return status;
}

static int merge(const struct sweep_options *options)
{
    struct words folders = { NULL, 0 };
    json_t *plan = json_object(), *seen_keys = json_object();
    int status = 0;
    if (options->folder)
        words_add(&folders, options->folder);
    for (char *const *folder = options->operands; *folder; folder++)
        words_add(&folders, *folder);
    for (size_t i = 0; status == 0 && i < folders.count; i++)
        status = join_plan(plan, seen_keys, folders.items[i], folders.items[0]);
    if (status == 0)
        status = report(options, plan, folders.items);
    json_decref(plan);
    json_decref(seen_keys);
    words_free(&folders);
    return status;
}

static int sweep(int argc, char **argv)
{
    struct sweep_options options;
    struct error error;
    int status = options_read(&options, argc, argv);
    char *redirected = status || options.input || options.log ? NULL : sweep_input_path();
    if (status == 0 && !options.helped) {
        options.input = redirected ? redirected : options.input;
        child_catch_signals();
        if (options.html && check_page_path(&options, &error) < 0)
            status = fail("%s", error.text);
        else
            status = options.merges ? merge(&options)
                     : options.cell ? sweep_one_cell(&options)
                                    : sweep_anew(&options);
    }
    free(redirected);
    options_free(&options);
    return status;
}

VERB(sweep, 6, "try policies against capacities and patterns, for a command or a log", sweep);
