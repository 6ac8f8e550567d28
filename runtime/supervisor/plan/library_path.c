#include "runtime/supervisor/plan/library_path.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#define LIBRARY_NAME "libmemtide.so"

static char library[PATH_MAX], copy[] = "/tmp/"
                                        "libmemtide-XXXXXX.so";
static bool copied;

static bool find_library(void)
{
    static const char *const places[] = { LIBRARY_NAME, "../lib/memtide/" LIBRARY_NAME };
    char command[PATH_MAX] = "", path[PATH_MAX + 32];
    if (readlink("/proc/self/exe", command, sizeof command - 1) < 0)
        return false;
    const char *folder = dirname(command);
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        snprintf(path, sizeof path, "%s/%s", folder, places[i]);
        if (realpath(path, library))
            return true;
    }
    return false;
}

static bool is_open_to_all(void)
{
    char path[PATH_MAX];
    struct stat facts;
    snprintf(path, sizeof path, "%s", library);
    if (stat(path, &facts) || !(facts.st_mode & S_IROTH))
        return false;
    for (char *slash; (slash = strrchr(path, '/')) && slash > path;) {
        *slash = 0;
        if (stat(path, &facts) || !(facts.st_mode & S_IXOTH))
            return false;
    }
    return true;
}

static bool can_run_from_tmp(void)
{
    struct statvfs facts;
    return !statvfs("/tmp", &facts) && !(facts.f_flag & (ST_NOEXEC | ST_RDONLY));
}

/* It is the user's, who must be able to remove it. */
static int make_copy(uid_t user)
{
    int from = open(library, O_RDONLY | O_CLOEXEC), to = mkostemps(copy, (int)strlen(".so"), O_CLOEXEC);
    ssize_t sent = -1;
    copied = to >= 0;
    if (from >= 0 && copied && !fchmod(to, 0755) && (user == geteuid() || !fchown(to, user, (gid_t)-1)))
        do
            sent = sendfile(to, from, NULL, INT32_MAX);
        while (sent > 0);
    int cause = errno;
    close(from);
    close(to);
    return sent ? cause : 0;
}

int library_path_prepare(struct plan *plan, struct error *error)
{
    if (plan->library ? !realpath(plan->library, library) : !find_library())
        return error_set(error,
                         "cannot find " LIBRARY_NAME " beside the command or in ../lib/memtide; run 'make'");
    plan->library = library;
    /* Root's programs may become any user before they exec. */
    if (!strpbrk(library, " :$") && strlen(library) < sizeof((struct run_area *)NULL)->library &&
        (geteuid() != 0 || is_open_to_all() || !can_run_from_tmp()))
        return 0;
    int cause = make_copy(plan->user);
    if (cause) {
        library_path_remove_copy();
        return error_set(error,
                         "'%s' cannot be preloaded from there, nor copied to /tmp: %s; install memtide",
                         library, strerror(cause));
    }
    plan->library = copy;
    return 0;
}

void library_path_remove_copy(void)
{
    if (copied)
        unlink(copy);
}
