#include "runtime/store/folder.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/statfs.h>
#include <unistd.h>

#include "runtime/common/units.h"

bool folder_is_in_memory(const char *folder)
{
    struct statfs facts;
    return !statfs(folder, &facts) && (facts.f_type == TMPFS_MAGIC || facts.f_type == RAMFS_MAGIC);
}

int folder_make_file(const char *folder)
{
    int file = open(folder, O_TMPFILE | O_EXCL | O_RDWR | O_CLOEXEC, 0600);
    if (file >= 0 || errno != EOPNOTSUPP)
        return file;
    /* NFS, and overlayfs before Linux 6.10. */
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/.memtide-XXXXXX", folder);
    file = mkostemp(path, O_CLOEXEC);
    if (file >= 0)
        unlink(path);
    return file;
}

const char *folder_default(void)
{
    const char *candidates[] = { getenv("TMPDIR"), "/var/tmp", "/tmp", getenv("HOME"), "." };
    const char *second_best = NULL;
    for (size_t i = 0; i < COUNT_OF(candidates); i++) {
        int file = candidates[i] ? folder_make_file(candidates[i]) : -1;
        if (file < 0)
            continue;
        close(file);
        if (!folder_is_in_memory(candidates[i]))
            return candidates[i];
        if (!second_best)
            second_best = candidates[i];
    }
    return second_best;
}
