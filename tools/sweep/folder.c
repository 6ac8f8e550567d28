#include "tools/sweep/folder.h"

#include <errno.h>
#include <ftw.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/sweep/words.h"

static bool make_with_parents(char *path)
{
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(path, 0777);
        *slash = '/';
    }
    return (mkdir(path, 0777) == 0 || errno == EEXIST) && access(path, W_OK | X_OK) == 0;
}

char *folder_make(const char *given, struct error *error)
{
    const char *parent = getenv("TMPDIR");
    char *name = given ? text_format("%s", given)
                       : text_format("%s/memtide-sweep-XXXXXX", parent && *parent ? parent : "/tmp");
    bool has_name = given ? *given != '\0' : mkdtemp(name) != NULL;
    char *cells = text_format("%s/cells", name);
    char *absolute = has_name && make_with_parents(cells) ? realpath(name, NULL) : NULL;
    if (!absolute)
        error_format(error, "cannot make the folder '%s': %s; choose another with --dir", name,
                     strerror(*name ? errno : ENOENT));
    free(cells);
    free(name);
    return absolute;
}

static int remove_entry(const char *path, const struct stat *entry, int kind, struct FTW *place)
{
    (void)entry, (void)kind, (void)place;
    return remove(path);
}

void folder_remove(const char *folder)
{
    nftw(folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
}

static bool is_sound(const json_t *plan)
{
    const json_t *subject = json_object_get(plan, "subject"), *cells = json_object_get(plan, "cells");
    for (size_t i = 0; i < json_array_size(cells); i++) {
        const char *key = words_text(json_array_get(cells, i), "key");
        if (!*key || key[strspn(key, "0123456789abcdef")])
            return false;
    }
    return json_integer_value(json_object_get(plan, "version")) == SWEEP_VERSION && json_is_array(cells) &&
           json_is_object(json_object_get(plan, "reference")) &&
           (json_object_get(subject, "log") || json_array_size(json_object_get(subject, "command")));
}

int folder_read_plan(const char *folder, json_t **plan, struct error *error)
{
    char *path = text_format("%s/sweep.json", folder);
    int result = 0;
    *plan = json_load_file(path, 0, NULL);
    if (!is_sound(*plan) && access(path, F_OK) == 0) {
        result =
            error_set(error, "%s is not a sweep that this memtide can read; choose another folder", path);
        json_decref(*plan);
        *plan = NULL;
    }
    free(path);
    return result;
}

static int write_whole(const char *path, const json_t *value, struct error *error)
{
    char *draft = text_format("%s.%d.new", path, getpid());
    int result = 0;
    if (json_dump_file(value, draft, JSON_INDENT(1)) < 0 || rename(draft, path) < 0) {
        result = error_set(error, "cannot write %s: %s; make room, and resume", path, strerror(errno));
        unlink(draft);
    }
    free(draft);
    return result;
}

int folder_write_plan(const char *folder, const json_t *plan, struct error *error)
{
    char *path = text_format("%s/sweep.json", folder);
    int result = write_whole(path, plan, error);
    free(path);
    return result;
}

static char *result_path(const char *folder, const json_t *cell)
{
    return text_format("%s/cells/%s.json", folder, words_text(cell, "key"));
}

json_t *folder_read_result(const char *folder, const json_t *cell)
{
    char *path = result_path(folder, cell);
    json_t *result = json_load_file(path, 0, NULL);
    free(path);
    if (*words_text(result, "status"))
        return result;
    json_decref(result);
    return NULL;
}

int folder_write_result(const char *folder, const json_t *cell, const json_t *result, struct error *error)
{
    char *path = result_path(folder, cell);
    int outcome = write_whole(path, result, error);
    free(path);
    return outcome;
}
