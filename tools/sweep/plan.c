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
#include "tools/sweep/folder.h"

enum { MAX_CELLS = 100000, MAX_PERCENT = 1000 };

/* Stands in for the peak while the options are checked. */
#define TRIAL_PEAK_PAGES ((uint64_t)1 << 20)

/* One column of the grid. */
struct setting {
    const char *label; /* as the user wrote it */
    const char *kind;  /* the option that takes it */
    char *value;       /* without percentages */
};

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

static bool is_percentage(const char *text)
{
    return *text && text[strlen(text) - 1] == '%' && !strchr(text, '=');
}

static int percentage_pages(const char *text, uint64_t peak_pages, uint64_t *pages, struct error *error)
{
    char *end;
    double percent = strtod(text, &end);
    if (strcmp(end + strspn(end, " "), "%") != 0 || !(percent > 0 && percent <= MAX_PERCENT))
        return error_set(error, "'%.80s' is not a percentage of the peak, up to %d%%; write it like 50%%",
                         text, MAX_PERCENT);
    *pages = max_u64(1, (uint64_t)((double)peak_pages * percent / 100));
    return 0;
}

static char *resolve_capacity(const char *text, uint64_t peak_pages, bool simulated, struct error *error)
{
    uint64_t pages = 0;
    if (is_percentage(text) ? percentage_pages(text, peak_pages, &pages, error)
                            : size_parse_pages(text, &pages, error))
        error_format(error, "--capacity: %s", error->text);
    else if (!pages || (simulated && !text[strspn(text, "0123456789")]))
        error_format(error,
                     "--capacity: '%.80s' is bytes, or less than a page; write it like 50%%, 64M or 1000p",
                     text);
    else
        return text_format("%s", size_spell_pages(pages).text);
    return NULL;
}

static char *resolve_schedule(const char *spec, uint64_t peak_pages, struct error *error)
{
    const char *colon = strchr(spec, ':');
    if (!colon || access(spec, F_OK) == 0)
        return text_format("%s", spec);
    char *fields = text_format("%s", colon + 1),
         *resolved = text_format("%.*s", (int)(colon + 1 - spec), spec);
    for (char *rest = fields; rest && resolved;) {
        const char *field = text_trim(strsep(&rest, ","));
        char *before = resolved;
        uint64_t pages;
        if (!is_percentage(field))
            resolved = text_format("%s%s%s", before, field, rest ? "," : "");
        else if (percentage_pages(field, peak_pages, &pages, error) == 0)
            resolved = text_format("%s%" PRIu64 "p%s", before, pages, rest ? "," : "");
        else
            resolved = NULL;
        free(before);
    }
    free(fields);
    return resolved;
}

/* The hash of its steps tells an edited file from the one that earlier results came from. */
static int describe_schedule(const struct setting *setting, bool simulated, json_t *cell, struct error *error)
{
    struct schedule *schedule =
        schedule_load(setting->value, &(struct schedule_options){ .seed = 1, .simulated = simulated }, error);
    if (!schedule)
        return -1;
    json_object_set_new(cell, "steps", hash_json(schedule_hash(schedule)));
    schedule_destroy(schedule);
    return 0;
}

/* What the cells of one column have in common. NULL with a message. */
static json_t *make_column(const struct sweep_options *options, size_t index, uint64_t peak_pages,
                           struct error *error)
{
    bool is_constant = index < options->capacities.count, simulated = options->log != NULL;
    struct setting setting = {
        .label = is_constant ? options->capacities.items[index]
                             : options->schedules.items[index - options->capacities.count],
        .kind = is_constant ? "capacity" : "schedule",
    };
    setting.value = is_constant ? resolve_capacity(setting.label, peak_pages, simulated, error)
                                : resolve_schedule(setting.label, peak_pages, error);
    if (!setting.value)
        return NULL;
    json_t *column =
        json_pack("{so so}", "label", escape_json(setting.label), setting.kind, words_pack(setting.value));
    if (!is_constant && describe_schedule(&setting, simulated, column, error) < 0) {
        json_decref(column);
        column = NULL;
    }
    free(setting.value);
    return column;
}

static bool is_lfd(const char *policy)
{
    return strcmp(policy, "lfd") == 0;
}

static int check_grid(const struct sweep_options *options, struct error *error)
{
    size_t columns = options->capacities.count + options->schedules.count;
    if (options->repeats > MAX_CELLS / columns / options->policies.count)
        return error_set(error, "a sweep may have %d cells at most; lower --repeat, or split the grid",
                         MAX_CELLS);
    for (size_t i = 0; i < options->policies.count; i++) {
        const char *policy = options->policies.items[i];
        if (is_lfd(policy) && !options->log)
            return error_set(
                error, "lfd needs to know the future; record a log with 'memtide run --log', and sweep that");
        if (!is_lfd(policy) && !policy_load(policy, error))
            return -1;
    }
    for (size_t i = 0; i < columns; i++) {
        json_t *column = make_column(options, i, TRIAL_PEAK_PAGES, error);
        if (!column)
            return -1;
        json_decref(column);
    }
    return 0;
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
    }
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

static json_t *make_cell(const json_t *plan, const json_t *column, const char *policy, uint64_t seed,
                         bool has_lfd)
{
    json_t *cell = json_deep_copy(column);
    json_object_set_new(cell, "policy", words_pack(policy));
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
    json_t *columns = json_array(), *cells = json_array();
    bool has_lfd = false, failed = false;
    json_object_set_new(plan, "cells", cells);
    for (size_t i = 0; i < options->policies.count; i++)
        has_lfd |= is_lfd(options->policies.items[i]);
    for (size_t i = 0; !failed && i < options->capacities.count + options->schedules.count; i++)
        failed =
            json_array_append_new(columns, make_column(options, i, (uint64_t)peak_bytes / PAGE_BYTES, error));
    for (uint64_t round = 0; !failed && round < options->repeats; round++)
        for (size_t column = 0; column < json_array_size(columns); column++)
            for (size_t i = 0; i < options->policies.count; i++)
                json_array_append_new(cells,
                                      make_cell(plan, json_array_get(columns, column),
                                                options->policies.items[i], options->seed + round, has_lfd));
    json_decref(columns);
    return failed ? -1 : 0;
}
