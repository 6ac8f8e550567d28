/* Tells when what a path leads to may have changed: the file itself, or any directory or link on the way. */
#pragma once

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>

enum { PATH_WATCH_MAX_MARKS = 128 };

struct path_mark {
    int watch;
    char name[NAME_MAX + 1]; /* the entry of a directory that matters; empty for the file itself */
};

struct path_watch {
    const char *path; /* absolute; the caller's */
    int descriptor;   /* readable when there is news; -1 without inotify */
    bool is_blind;    /* some changes would not be told, so the caller must poll */
    bool mid_write;   /* the file was written to, and not closed since */
    size_t mark_count;
    struct path_mark marks[PATH_WATCH_MAX_MARKS];
};

void path_watch_open(struct path_watch *watch, const char *path);
void path_watch_close(struct path_watch *watch);

/* Takes the news, without blocking. True if the file should be read again. */
bool path_watch_changed(struct path_watch *watch);
