#include "tools/run/lookup.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "runtime/base/error.h"
#include "runtime/common/program.h"

/* 0 or an errno. */
static int check_runnable(const char *path)
{
    struct stat facts;
    if (stat(path, &facts))
        return errno;
    if (!S_ISREG(facts.st_mode))
        return S_ISDIR(facts.st_mode) ? EISDIR : EACCES;
    return eaccess(path, X_OK) ? errno : 0;
}

static int search(const char *command, char path[PATH_MAX])
{
    const char *folders = getenv("PATH");
    int cause = ENOENT;
    for (folders = folders ? folders : "/bin:/usr/bin"; *command; folders++) {
        int length = (int)strcspn(folders, ":");
        snprintf(path, PATH_MAX, "%.*s/%s", length ? length : 1, length ? folders : ".", command);
        int result = check_runnable(path);
        if (!result)
            return 0;
        if (result == EACCES && !access(path, F_OK))
            cause = result;
        folders += length;
        if (!*folders)
            break;
    }
    return cause;
}

/* Else the exec would be the first to fail, when the log has been emptied already. */
static int check_interpreter(const char *command, const char *path)
{
    char head[256] = "";
    int file = open(path, O_RDONLY | O_CLOEXEC);
    ssize_t bytes = file < 0 ? 0 : read(file, head, sizeof head - 1);
    if (file >= 0)
        close(file);
    if (bytes < 2 || strncmp(head, "#!", 2) != 0)
        return 0;
    char *name = head + 2 + strspn(head + 2, " \t");
    name[strcspn(name, " \t\n")] = 0;
    int cause = *name ? check_runnable(name) : 0;
    if (!cause)
        return 0;
    warn_user("cannot run '%s': its interpreter '%.*s': %s; %s", command, (int)strcspn(name, "\r"), name,
              strerror(cause),
              strchr(name, '\r') ? "save it without CRLF line ends" : "check its first line");
    return cause == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN;
}

int lookup_program(const char *command, char path[PATH_MAX])
{
    snprintf(path, PATH_MAX, "%s", command);
    int cause = strchr(command, '/') ? check_runnable(command) : search(command, path);
    if (cause == ENOENT || cause == ENOTDIR) {
        warn_user("'%s' is not found; check its spelling, or give its path", command);
        return EXIT_NOT_FOUND;
    }
    if (cause) {
        warn_user("cannot run '%s': %s; name a file that is executable", command, strerror(cause));
        return EXIT_CANNOT_RUN;
    }
    struct program_facts facts;
    enum program_kind kind = program_classify(AT_FDCWD, path, NULL, &facts);
    if (facts.file >= 0)
        close(facts.file);
    if (kind == PROGRAM_PAGEABLE)
        return check_interpreter(command, path);
    return fail("cannot page '%s': it %s; %s", command, program_obstacle(kind),
                kind == PROGRAM_PRIVILEGED ? "run a plain copy of it"
                                           : "use a 64-bit build for this processor");
}
