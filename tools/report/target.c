#include "tools/report/target.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "runtime/log/reader.h"

static bool holds_log(const char *path)
{
    char first[LOG_SNIFF_BYTES];
    FILE *file = fopen(path, "rbe");
    bool log = file && log_has_magic(first, fread(first, 1, sizeof first, file));
    if (file)
        fclose(file);
    return log;
}

static bool is_open_as(const struct stat *facts, FILE *stream)
{
    struct stat theirs;
    return stream && !fstat(fileno(stream), &theirs) && theirs.st_dev == facts->st_dev &&
           theirs.st_ino == facts->st_ino;
}

static int cannot_write(const struct target *target, struct error *error)
{
    return error_set(error,
                     "--%s: cannot write '%s': %s; name a file in a folder that you can write, with room",
                     target->option, target->path, strerror(errno));
}

int target_open(struct target *target, const struct target *other, struct error *error)
{
    struct stat facts;
    if (!target->path)
        return 0;
    bool exists = !stat(target->path, &facts), regular = exists && S_ISREG(facts.st_mode);
    if (regular && holds_log(target->path))
        return error_set(error, "--%s: '%s' is a log, and would be lost; name another file", target->option,
                         target->path);
    if (regular && other && is_open_as(&facts, other->stream))
        return error_set(error, "--%s: '%s' is also the file of --%s; name another", target->option,
                         target->path, other->option);
    if (!strcmp(target->path, "-") || (exists && is_open_as(&facts, stdout))) {
        target->stream = stdout;
        return 0;
    }
    target->stream = fopen(target->path, "ae");
    target->created = target->stream && !exists;
    return target->stream ? 0 : cannot_write(target, error);
}

FILE *target_begin(const struct target *target)
{
    if (target->stream != stdout && ftruncate(fileno(target->stream), 0) && errno != EINVAL)
        warn_user("cannot empty '%s': %s", target->path, strerror(errno));
    return target->stream;
}

int target_close(struct target *target, int result, struct error *error)
{
    if (!target->stream || target->stream == stdout)
        return result;
    bool failed = ferror(target->stream);
    if ((fclose(target->stream) || failed) && !result)
        result = cannot_write(target, error);
    if (result && target->created)
        unlink(target->path);
    if (!result && isatty(STDERR_FILENO))
        warn_user("wrote '%s'", target->path);
    return result;
}
