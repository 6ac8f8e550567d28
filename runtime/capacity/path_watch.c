/* The path is resolved by hand, and each directory is watched before its entry is looked up, so that no
 * change falls between the two. Directories are watched for names only: a log that grows beside the file
 * wakes nobody. */
#include "runtime/capacity/path_watch.h"

#include <errno.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "runtime/common/units.h"

enum {
    DIRECTORY_EVENTS = IN_CREATE | IN_DELETE | IN_MOVED_FROM | IN_MOVED_TO | IN_ONLYDIR,
    FILE_EVENTS = IN_MODIFY | IN_CLOSE_WRITE | IN_ATTRIB,
    MAX_LINKS = 40,
};

/* File systems that another machine, or a daemon, can change behind the kernel's back. */
static bool is_remote(const char *path)
{
    static const uint32_t kinds[] = {
        0x6969,     /* NFS */
        0xff534d42, /* CIFS */
        0xfe534d42, /* SMB2 */
        0x65735546, /* FUSE, virtiofs */
        0x01021997, /* 9p */
        0x00c36400, /* Ceph */
        0x0bd00bd0, /* Lustre */
        0x47504653, /* GPFS */
        0x19830326, /* BeeGFS */
        0x5346414f, /* AFS */
        0x786f4256, /* VirtualBox */
    };
    struct statfs system;
    if (statfs(path, &system) < 0)
        return false;
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if ((uint32_t)system.f_type == kinds[i])
            return true;
    return false;
}

static bool add_mark(struct path_watch *watch, const char *path, const char *name)
{
    if (watch->mark_count == PATH_WATCH_MAX_MARKS)
        return false;
    struct path_mark *mark = &watch->marks[watch->mark_count];
    mark->watch = inotify_add_watch(watch->descriptor, path, *name ? DIRECTORY_EVENTS : FILE_EVENTS);
    snprintf(mark->name, sizeof mark->name, "%s", name);
    watch->mark_count += mark->watch >= 0;
    return mark->watch >= 0;
}

/* Puts the link's target in front of what is left of the path. */
static bool follow_link(char *reached, char *rest_buffer, const char *rest)
{
    char target[PATH_MAX], joined[PATH_MAX];
    ssize_t length = readlink(reached, target, sizeof target);
    if (length <= 0 || snprintf(joined, sizeof joined, "%.*s/%s", (int)length, target, rest) >= PATH_MAX)
        return false;
    *(target[0] == '/' ? reached : strrchr(reached, '/')) = '\0';
    memcpy(rest_buffer, joined, strlen(joined) + 1);
    return true;
}

/* True if every change would be told. A directory high up that may be crossed but not read, as homes often
 * are, is let pass: those are not replaced. */
static bool mark_path(struct path_watch *watch)
{
    char reached[PATH_MAX] = "", buffer[PATH_MAX], *rest = buffer;
    bool sees_last_directory = false;
    snprintf(buffer, sizeof buffer, "%s", watch->path);
    for (int links = 0; rest;) {
        const char *name = strsep(&rest, "/"), *directory = *reached ? reached : "/";
        struct stat entry;
        if (!*name)
            continue;
        sees_last_directory = add_mark(watch, directory, name);
        if (sees_last_directory ? is_remote(directory) : errno != EACCES)
            return false;
        size_t length = strlen(reached);
        if ((size_t)snprintf(reached + length, sizeof reached - length, "/%s", name) >=
            sizeof reached - length)
            return false;
        if (lstat(reached, &entry) < 0)
            return errno == ENOENT && sees_last_directory;
        if (S_ISLNK(entry.st_mode)) {
            if (++links > MAX_LINKS || !follow_link(reached, buffer, rest ? rest : ""))
                return false;
            rest = buffer;
        }
    }
    return add_mark(watch, reached, "") && sees_last_directory && !is_remote(reached);
}

static bool has_mark(const struct path_watch *watch, int number, const char *name)
{
    for (size_t i = 0; i < watch->mark_count; i++)
        if (watch->marks[i].watch == number && (!name || strcmp(watch->marks[i].name, name) == 0))
            return true;
    return false;
}

static void mark_again(struct path_watch *watch)
{
    int old[PATH_WATCH_MAX_MARKS];
    size_t old_count = watch->mark_count;
    for (size_t i = 0; i < old_count; i++)
        old[i] = watch->marks[i].watch;
    watch->mark_count = 0;
    watch->is_blind = watch->descriptor < 0 || !mark_path(watch);
    for (size_t i = 0; i < old_count; i++)
        if (!has_mark(watch, old[i], NULL))
            inotify_rm_watch(watch->descriptor, old[i]);
}

void path_watch_open(struct path_watch *watch, const char *path)
{
    watch->path = path;
    watch->descriptor = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    watch->mark_count = 0;
    watch->mid_write = false;
    mark_again(watch);
}

void path_watch_close(struct path_watch *watch)
{
    if (watch->descriptor >= 0)
        close(watch->descriptor);
    watch->descriptor = -1;
}

/* The kinds of the events that concern the path. */
static uint32_t take_events(struct path_watch *watch)
{
    char buffer[8192] __attribute__((aligned(__alignof__(struct inotify_event))));
    uint32_t seen = 0;
    for (ssize_t count; (count = read(watch->descriptor, buffer, sizeof buffer)) > 0;) {
        for (const char *at = buffer; at < buffer + count;) {
            const struct inotify_event *event = (const struct inotify_event *)at;
            at += sizeof *event + event->len;
            if (!(event->mask & IN_Q_OVERFLOW) &&
                !has_mark(watch, event->wd, event->len ? event->name : NULL))
                continue;
            seen |= event->mask;
            if (!(event->mask & IN_ATTRIB))
                watch->mid_write = event->mask & (IN_MODIFY | IN_CREATE);
        }
    }
    return seen;
}

bool path_watch_changed(struct path_watch *watch)
{
    uint32_t seen = watch->descriptor < 0 ? 0 : take_events(watch);
    if (seen & ~(uint32_t)(IN_MODIFY | IN_CLOSE_WRITE))
        mark_again(watch);
    return seen != 0;
}
