#include "runtime/stacks/perf_map.h"

#include <fcntl.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "runtime/base/text.h"

/* The supervisor serves nobody while it reads. */
#define LARGEST_FILE_BYTES ((off_t)1 << 30)

struct place {
    uint64_t address;
    char *name;
    bool is_ambiguous; /* different code has lain there, and the file does not say when */
};

struct places {
    struct place *all; /* in order of address */
    size_t count;
};

void perf_map_begin(struct perf_map *map, uint32_t pid)
{
    struct stat status;
    char *path = text_format("/proc/%u", pid);
    *map = (struct perf_map){ .pid = pid,
                              .owner = stat(path, &status) ? geteuid() : status.st_uid,
                              .begin = time(NULL) };
    free(path);
}

struct log_frame perf_map_frame(struct perf_map *map, struct modules *modules, uint64_t address)
{
    if (!map->module)
        map->module = modules_add_fileless(modules);
    if (!tfind(&address, &map->seen, compare_addresses)) {
        tsearch(memcpy(must_allocate(1, sizeof address), &address, sizeof address), &map->seen,
                compare_addresses);
        map->seen_count++;
    }
    return (struct log_frame){ map->module, address };
}

static void list_place(const void *node, VISIT visit, void *context)
{
    struct places *places = context;
    if (visit == postorder || visit == leaf)
        places->all[places->count++].address = **(const uint64_t *const *)node;
}

static void read_line(struct places *places, char *line)
{
    char *after_start, *name;
    uint64_t start = strtoull(line, &after_start, 16), bytes = strtoull(after_start, &name, 16);
    if (name == after_start || (*name != ' ' && *name != '\t') || !*(name = text_trim(name)))
        return;
    size_t low = 0;
    for (size_t high = places->count; low < high;) {
        size_t middle = (low + high) / 2;
        if (places->all[middle].address < start)
            low = middle + 1;
        else
            high = middle;
    }
    for (struct place *at = places->all + low;
         at < places->all + places->count && at->address - start < bytes; at++) {
        if (!at->name)
            at->name = text_format("%s", name);
        at->is_ambiguous |= strcmp(at->name, name) != 0;
    }
}

/* Anyone can write to /tmp, and a file may be left from an earlier process of that number. */
static FILE *open_file(const struct perf_map *map, const char *path)
{
    struct stat status;
    int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY);
    if (descriptor < 0)
        return NULL;
    bool is_right = !fstat(descriptor, &status) && S_ISREG(status.st_mode) && status.st_nlink == 1 &&
                    status.st_uid == map->owner && status.st_mtime >= map->begin &&
                    status.st_size <= LARGEST_FILE_BYTES;
    FILE *file = is_right ? fdopen(descriptor, "r") : NULL;
    if (!file) {
        close(descriptor);
        warn_user(
            "'%s' is not used, since it is not a plain file of at most 1 GiB that process %u has written; "
            "its generated code has no names",
            path, map->pid);
    }
    return file;
}

static void log_names(const struct perf_map *map, FILE *file, struct log_writer *writer)
{
    struct places places = { must_allocate(map->seen_count, sizeof *places.all), 0 };
    char *line = NULL;
    twalk_r(map->seen, list_place, &places);
    for (size_t room = 0; getline(&line, &room, file) > 0;)
        read_line(&places, line);
    for (struct place *at = places.all; at < places.all + places.count; at++) {
        if (at->name && !at->is_ambiguous)
            log_write_note(writer,
                           &(struct log_note){ .kind = NOTE_FRAME,
                                               .number = { map->module, at->address, 0, FRAME_GENERATED },
                                               .name = at->name });
        free(at->name);
    }
    free(places.all);
    free(line);
}

void perf_map_end(struct perf_map *map, struct log_writer *writer)
{
    char *path = text_format("/tmp/perf-%u.map", map->pid);
    FILE *file = map->seen ? open_file(map, path) : NULL;
    if (file) {
        log_names(map, file, writer);
        fclose(file);
    }
    free(path);
    tdestroy(map->seen, free);
}
