#include "runtime/supervisor/plan/output_files.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

static bool names_descriptor(const char *path)
{
    return !strncmp(path, "/dev/std", 8) || !strncmp(path, "/dev/fd/", 8) || !strncmp(path, "/proc/", 6);
}

static int number_of_descriptor(const char *path)
{
    static const char *const folders[] = { "/dev/fd/", "/proc/self/fd/" };
    if (!strcmp(path, "/dev/stdout") || !strcmp(path, "/dev/stderr"))
        return strcmp(path, "/dev/stdout") ? STDERR_FILENO : STDOUT_FILENO;
    for (size_t i = 0; i < COUNT_OF(folders); i++)
        if (!strncmp(path, folders[i], strlen(folders[i]))) {
            char *end;
            long number = strtol(path + strlen(folders[i]), &end, 10);
            return *end || number > INT32_MAX ? -1 : (int)number;
        }
    return -1;
}

/* With --user, root's pipe or terminal cannot be opened anew. The program inherits it anyway, unlike what is
 * closed on exec. */
static int copy_inherited(const char *path)
{
    int number = number_of_descriptor(path);
    if (fcntl(number, F_GETFD) == 0 && (fcntl(number, F_GETFL) & O_ACCMODE) != O_RDONLY)
        return fcntl(number, F_DUPFD_CLOEXEC, 0);
    errno = EACCES;
    return -1;
}

static int open_output(struct output *output, mode_t mode, struct error *error)
{
    if (!output->path)
        return 0;
    if (!strcmp(output->path, "-"))
        return error_set(error, "--%s: standard output belongs to the program; name a file, or /dev/stderr",
                         output->option);
    int flags = O_WRONLY | O_CLOEXEC | O_NOCTTY | (names_descriptor(output->path) ? O_APPEND : 0);
    output->descriptor = open(output->path, flags | O_CREAT | O_EXCL, mode);
    output->created = output->descriptor >= 0;
    if (!output->created && errno == EEXIST)
        output->descriptor = open(output->path, flags | O_CREAT, mode);
    if (output->descriptor < 0 && errno == EACCES)
        output->descriptor = copy_inherited(output->path);
    struct stat facts;
    if (output->descriptor < 0 || fstat(output->descriptor, &facts))
        return error_set(error, "--%s: cannot write '%s': %s; name a file in a folder that you can write",
                         output->option, output->path, strerror(errno));
    output->rewritable = S_ISREG(facts.st_mode) && !(flags & O_APPEND);
    return 0;
}

static int check_apart(const struct output *output, const char *path, const char *role, struct error *error)
{
    struct stat ours, theirs;
    if (!output->rewritable || !path || path == output->path || fstat(output->descriptor, &ours) ||
        stat(path, &theirs) || ours.st_dev != theirs.st_dev || ours.st_ino != theirs.st_ino)
        return 0;
    return error_set(error, "--%s: '%s' is also %s; name another file", output->option, output->path, role);
}

static int check_output(const struct output *output, const struct plan *plan, struct error *error)
{
    const struct run_options *options = &plan->options;
    const char *const inputs[][2] = {
        { options->stats, "the file of --stats" },
        { options->control, "the control file" },
        { options->schedule, "the schedule" },
        { plan->program, "the program" },
        { strchr(options->policy, '/') ? options->policy : NULL, "the policy" },
    };
    for (size_t i = 0; i < COUNT_OF(inputs); i++)
        if (check_apart(output, inputs[i][0], inputs[i][1], error))
            return -1;
    /* An empty file, such as one just made, has nothing to lose. */
    if (!output->rewritable || lseek(output->descriptor, 0, SEEK_END) == 0)
        return 0;
    lseek(output->descriptor, 0, SEEK_SET);
    for (char *const *word = plan->command; *word; word++)
        if (check_apart(output, *word, "an argument of the program", error))
            return -1;
    return check_apart(output, "/proc/self/fd/0", "the program's standard input", error);
}

int output_files_open(struct outputs *outputs, const struct plan *plan, struct error *error)
{
    struct output *log = &outputs->log, *stats = &outputs->stats;
    *log = (struct output){ .option = plan->options.trace ? "trace" : "log",
                            .path = plan->options.log,
                            .descriptor = -1 };
    *stats = (struct output){ .option = "stats", .path = plan->options.stats, .descriptor = -1 };
    if (open_output(log, 0600, error) || open_output(stats, 0666, error) || check_output(log, plan, error) ||
        check_output(stats, plan, error))
        return -1;
    if (log->rewritable && flock(log->descriptor, LOCK_EX | LOCK_NB) && errno == EWOULDBLOCK)
        return error_set(error, "--log: another run is still writing '%s'; name another file", log->path);
    return 0;
}

void output_files_abandon(const struct outputs *outputs)
{
    if (outputs->log.created)
        unlink(outputs->log.path);
    if (outputs->stats.created)
        unlink(outputs->stats.path);
}

static void commit(const struct output *output)
{
    if (output->rewritable && !output->created && ftruncate(output->descriptor, 0))
        warn_user("cannot empty '%s': %s", output->path, strerror(errno));
}

void output_files_commit(const struct outputs *outputs)
{
    commit(&outputs->log);
    commit(&outputs->stats);
    if (outputs->log.rewritable)
        fchmod(outputs->log.descriptor, 0600);
}
