/* A run leaves no file to be found by. Its socket's name shows in /proc, and each is asked in turn. */
#include "runtime/supervisor/reporting/status.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <unistd.h>

#include "runtime/common/channel.h"

enum { ANSWER_SECONDS = 10 };

int status_read(int connection, struct status *status)
{
    ssize_t bytes;
    if (channel_send(connection, &(struct message){ .kind = MESSAGE_STATUS }, NULL, 0))
        return -1;
    do
        bytes = recv(connection, status, sizeof *status, 0);
    while (bytes < 0 && errno == EINTR);
    if (bytes != sizeof *status || status->row_count > STATUS_MAX_ROWS)
        return -1;
    status->command[sizeof status->command - 1] = status->policy[sizeof status->policy - 1] = 0;
    status->control[sizeof status->control - 1] = 0;
    return 0;
}

static int ask(int connection, struct message *message, struct error *error)
{
    if (channel_send(connection, message, NULL, 0) || channel_receive(connection, message, NULL, 0))
        return error_set(error, "the run has ended");
    return message->status ? error_set(error, "%.*s", (int)sizeof message->text, message->text) : 0;
}

int status_set_capacity(int connection, uint64_t capacity_pages, struct error *error)
{
    return ask(connection, &(struct message){ .kind = MESSAGE_SET_CAPACITY, .value = { capacity_pages } },
               error);
}

int status_load(int connection, struct error *error)
{
    return ask(connection, &(struct message){ .kind = MESSAGE_LOAD }, error);
}

static bool has_pid(const struct status *status, const char *target)
{
    char *end;
    unsigned long pid = strtoul(target, &end, 10);
    bool found = pid == status->first_pid || pid == status->launcher_pid;
    for (uint32_t i = 0; i < status->row_count; i++)
        found |= pid == status->rows[i].pid;
    return found && pid && !*end;
}

static bool matches(const struct status *status, const char *target)
{
    struct stat given, followed;
    if (!target)
        return true;
    if (!stat(target, &given) && !stat(status->control, &followed) && given.st_dev == followed.st_dev &&
        given.st_ino == followed.st_ino)
        return true;
    return has_pid(status, target);
}

/* -1 unless the socket is ours or root's, or we are root. Never waits for one that does not accept. */
static int connect_to(const char *name)
{
    struct sockaddr_un address;
    struct ucred owner;
    socklen_t bytes = channel_address(name, CHANNEL_ABSTRACT, &address);
    int connection = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (connection < 0)
        return -1;
    if (!connect(connection, (struct sockaddr *)&address, bytes) && !fcntl(connection, F_SETFL, 0) &&
        !getsockopt(connection, SOL_SOCKET, SO_PEERCRED, &owner, &(socklen_t){ sizeof owner }) &&
        (!geteuid() || !owner.uid || owner.uid == geteuid()))
        return connection;
    close(connection);
    return -1;
}

/* The run that listens on the socket in this line of /proc/net/unix, if it is the target; or -1. */
static int try_socket(const char *line, const char *target)
{
    static struct status status;
    const char *name = strstr(line, " @" CHANNEL_PREFIX);
    if (!name || !strstr(line, " 00010000 "))
        return -1;
    name += strlen(" @" CHANNEL_PREFIX);
    int connection = strlen(name) == CHANNEL_NAME_CHARS + 1 ? connect_to(name) : -1;
    if (connection < 0)
        return -1;
    setsockopt(connection, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){ .tv_sec = ANSWER_SECONDS },
               sizeof(struct timeval));
    if (status_read(connection, &status) || !matches(&status, target)) {
        close(connection);
        return -1;
    }
    setsockopt(connection, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){ 0 }, sizeof(struct timeval));
    return connection;
}

int status_connect(const char *target, struct error *error)
{
    FILE *sockets = fopen("/proc/net/unix", "re");
    if (!sockets)
        return error_set(error, "cannot look for runs in /proc/net/unix: %s", strerror(errno));
    int found = -1, count = 0;
    for (char line[512]; !(target && count) && fgets(line, sizeof line, sockets);) {
        int connection = try_socket(line, target);
        if (connection >= 0 && count++)
            close(connection);
        else if (connection >= 0)
            found = connection;
    }
    fclose(sockets);
    if (count > 1) {
        close(found);
        return error_set(error, "%d runs are live; name one by its control file or by a pid", count);
    }
    if (count)
        return found;
    if (target)
        error_format(error, "no live run of yours has the control file or the pid '%s'", target);
    else
        error_format(error, "no run of yours is live; start one with 'memtide run'");
    return STATUS_NO_RUN;
}
