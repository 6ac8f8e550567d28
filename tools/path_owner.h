/* Who besides root decides what a path leads to, so that root does not open it on that user's behalf. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

struct path_owner {
    uid_t user; /* whose rights to open the path with */
    /* If that is root, but others could exchange the file: an O_PATH descriptor to use instead. Else -1. */
    int file;
};

/* With `create`, a missing file in a folder that everyone shares is made, empty. 0, or -1 with errno set. */
int path_owner_find(const char *path, bool create, struct path_owner *owner);
