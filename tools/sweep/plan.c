#include "tools/sweep/plan.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "runtime/base/escape.h"
#include "runtime/base/shell.h"
#include "runtime/base/size.h"
#include "runtime/base/text.h"
#include "runtime/capacity/schedule.h"
#include "runtime/plugin/policy_load.h"
#include "runtime/policy/cache.h"
#include "tools/sim/lists.h"
#include "tools/sweep/folder.h"

enum { MAX_CELLS = 100000 };

/* Changes when the file does. */
static uint64_t stamp_file(uint64_t hash, const char *path)
{
    struct stat file;
    if (!path || stat(path, &file) < 0 || !S_ISREG(file.st_mode))
        return hash;
    const int64_t facts[] = { file.st_size, file.st_mtim.tv_sec, file.st_mtim.tv_nsec };
    return words_hash(hash, facts, sizeof facts);
}

static json_t *hash_json(uint64_t hash)
{
    return json_sprintf("%016" PRIx64, hash);
}

static void add_constant(json_t *columns, const char *label, uint64_t pages)
{
    json_array_append_new(
        columns, json_pack("{so ss}", "label", escape_json(label), "capacity", size_spell_pages(pages).text));
}

static int add_constants(json_t *columns, const char *text, uint64_t peak_pages, bool simulated,
                         struct error *error)
{
    uint64_t pages;
    /* A bare number is bytes, as for `run`. */
    if (!simulated && !text[strspn(text, "0123456789.")] && !size_parse_pages(text, &pages, error) && pages) {
        add_constant(columns, text, pages);
        return 0;
    }
    struct capacities *list = must_allocate(1, sizeof *list);
    int result = lists_add_capacities(list, text, peak_pages, error);
    for (size_t i = 0; !result && i < list->count; i++) {
        char *label = !strstr(text, "..")     ? text_format("%s", text)
                      : list->percents[i] > 0 ? text_format("%.4g%%", list->percents[i])
                                              : text_format("%s", size_spell_pages(list->pages[i]).text);
        add_constant(columns, label, list->pages[i]);
        free(label);
    }
    free(list);
    return result ? error_set(error, "--capacity: %s", error->text) : 0;
}

/* The hash of its steps tells an edited file from the one that earlier results came from. */
static int add_schedule(json_t *columns, const char *label, uint64_t peak_pages,
                        const struct sweep_options *options, struct error *error)
{
    struct schedule_options loading = { .seed = 1, .simulated = options->log != NULL };
    char *spec = lists_resolve_schedule(label, peak_pages, error);
    struct schedule *schedule = spec ? schedule_load(spec, &loading, error) : NULL;
    int result = schedule ? 0 : -1;
    if (schedule && peak_pages)
        schedule_print_note(schedule, options->quiet);
    if (schedule)
        json_array_append_new(columns,
                              json_pack("{so so so}", "label", escape_json(label), "schedule",
                                        words_pack(spec), "steps", hash_json(schedule_hash(schedule))));
    schedule_destroy(schedule);
    free(spec);
    return result;
}

static void drop_repeated_columns(json_t *columns)
{
    for (size_t i = json_array_size(columns); i-- > 0;)
        for (size_t j = 0; j < i; j++)
            if (json_equal(json_array_get(columns, i), json_array_get(columns, j))) {
                json_array_remove(columns, i);
                break;
            }
}

/* For each capacity and schedule, what its cells have in common. With a peak of 0, only to check the options.
 * NULL with a message. */
static json_t *make_columns(const struct sweep_options *options, uint64_t peak_pages, struct error *error)
{
    json_t *columns = json_array();
    int result = 0;
    for (size_t i = 0; !result && i < options->capacities.count; i++)
        result =
            add_constants(columns, options->capacities.items[i], peak_pages, options->log != NULL, error);
    for (size_t i = 0; !result && i < options->schedules.count; i++)
        result = add_schedule(columns, options->schedules.items[i], peak_pages, options, error);
    if (!result &&
        options->repeats > MAX_CELLS / max_u64(json_array_size(columns) * options->policies.count, 1))
        result = error_set(error, "a sweep may have %d cells at most; lower --repeat, or split the grid",
                           MAX_CELLS);
    if (result) {
        json_decref(columns);
        return NULL;
    }
    drop_repeated_columns(columns);
    return columns;
}

static bool is_lfd(const char *policy)
{
    return strcmp(policy, "lfd") == 0;
}

static int check_grid(const struct sweep_options *options, struct error *error)
{
    for (size_t i = 0; i < options->policies.count; i++)
        if (is_lfd(options->policies.items[i]) && !options->log)
            return error_set(
                error, "lfd needs to know the future; record a log with 'memtide run --log', and sweep that");
    json_t *columns = make_columns(options, 0, error);
    int result = columns ? 0 : -1;
    json_decref(columns);
    return result;
}

static int check_rereadable(const char *option, const char *path, struct error *error)
{
    struct stat file;
    if (path && (stat(path, &file) < 0 || access(path, R_OK) < 0))
        return error_set(error, "%s: cannot read '%s': %s; check the path", option, path, strerror(errno));
    if (path && !S_ISREG(file.st_mode) && strcmp(path, "/dev/null") != 0)
        return error_set(error, "%s: '%s' is read once for each cell, so it must be a plain file", option,
                         path);
    return 0;
}

static json_t *pack_all(char *const *words)
{
    json_t *array = json_array();
    for (; words && *words; words++)
        json_array_append_new(array, words_pack(*words));
    return array;
}

static json_t *make_subject(const struct sweep_options *options, const char *directory)
{
    json_t *subject = json_pack("{so}", "directory", words_pack(directory));
    uint64_t stamp = stamp_file(stamp_file(WORDS_HASH_START, options->log), options->input);
    if (options->log) {
        json_object_set_new(subject, "log", words_pack(options->log));
    } else {
        stamp = stamp_file(stamp, options->operands[0]);
        json_object_set_new(subject, "command", pack_all(options->operands));
        json_object_set_new(subject, "run_options", pack_all(options->run_options.items));
        json_object_set_new(subject, "input", words_pack(options->input ? options->input : "/dev/null"));
        json_object_set_new(subject, "checks_output", json_boolean(!options->ignores_output));
        if (options->predicts)
            json_object_set_new(subject, "predicts", json_true());
    }
    if (options->sim_options.count)
        json_object_set_new(subject, "sim_options", pack_all(options->sim_options.items));
    json_object_set_new(subject, "stamp", hash_json(stamp));
    return subject;
}

static json_t *make_title(const struct sweep_options *options)
{
    char *title = text_format("%s", options->log ? options->log : "");
    for (char *const *word = options->operands; *word; word++) {
        char *quoted = shell_quote(*word), *before = title;
        title = text_format("%s%s%s", before, *before ? " " : "", quoted);
        free(quoted);
        free(before);
    }
    json_t *result = escape_json(title);
    free(title);
    return result;
}

json_t *plan_begin(const struct sweep_options *options, struct error *error)
{
    if (check_rereadable("--log", options->log, error) < 0 ||
        check_rereadable("--input", options->input, error) < 0 || check_grid(options, error) < 0)
        return NULL;
    char *directory = getcwd(NULL, 0);
    if (!directory) {
        error_format(error, "no working directory: %s; change to one that exists", strerror(errno));
        return NULL;
    }
    json_t *plan =
        json_pack("{si so so sf}", "version", SWEEP_VERSION, "title", make_title(options), "subject",
                  make_subject(options, directory), "timeout_seconds", (double)options->timeout_ns / 1e9);
    free(directory);
    return plan;
}

static uint64_t hash_value(uint64_t hash, const json_t *value)
{
    char *text = json_dumps(value, JSON_SORT_KEYS | JSON_COMPACT);
    hash = words_hash(hash, text, text ? strlen(text) : 0);
    free(text);
    return hash;
}

static json_t *make_cell(const json_t *plan, const struct sweep_options *options, const json_t *column,
                         const char *policy, uint64_t seed, bool has_lfd)
{
    json_t *cell = json_deep_copy(column);
    json_object_set_new(cell, "policy", words_pack(policy));
    struct error checked_already;
    struct policy_options own =
        policy_options_select(options->policy_options.text, policy_load(policy, &checked_already));
    if (*own.text)
        json_object_set_new(cell, "policy-option", words_pack(own.text));
    json_object_set_new(cell, "seed", json_sprintf("%" PRIu64, seed));
    json_object_set_new(cell, "beside_lfd", json_boolean(has_lfd && !is_lfd(policy)));
    uint64_t key = hash_value(hash_value(WORDS_HASH_START, json_object_get(plan, "subject")), cell);
    json_object_set_new(cell, "key",
                        hash_json(stamp_file(key, cache_builtin(policy) || is_lfd(policy) ? NULL : policy)));
    return cell;
}

/* A whole round comes before any repeat, so that a drift in the machine's speed falls on all cells alike. */
int plan_add_cells(json_t *plan, const struct sweep_options *options, struct error *error)
{
    json_int_t peak_bytes =
        json_integer_value(json_object_get(json_object_get(plan, "reference"), "peak_bytes"));
    json_t *columns = make_columns(options, max_u64(1, (uint64_t)peak_bytes / PAGE_BYTES), error),
           *cells = json_array();
    bool has_lfd = false, failed = !columns;
    json_object_set_new(plan, "cells", cells);
    for (size_t i = 0; i < options->policies.count; i++)
        has_lfd |= is_lfd(options->policies.items[i]);
    for (uint64_t round = 0; !failed && round < options->repeats; round++)
        for (size_t column = 0; column < json_array_size(columns); column++)
            for (size_t i = 0; i < options->policies.count; i++)
                json_array_append_new(cells,
                                      make_cell(plan, options, json_array_get(columns, column),
                                                options->policies.items[i], options->seed + round, has_lfd));
    json_decref(columns);
    return failed ? -1 : 0;
}
