#include "runtime/supervisor/system/process_handle.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#ifndef SO_PEERPIDFD
#define SO_PEERPIDFD 77
#endif

int process_handle_open(pid_t pid)
{
    return (int)syscall(SYS_pidfd_open, pid, 0);
}

bool process_handle_is_alive(int handle)
{
    return handle >= 0 && poll(&(struct pollfd){ .fd = handle, .events = POLLIN }, 1, 0) == 0;
}

void process_handle_kill(int handle)
{
    syscall(SYS_pidfd_send_signal, handle, SIGKILL, NULL, 0);
}

bool process_handle_peer_may_live(int socket)
{
    int handle;
    if (getsockopt(socket, SOL_SOCKET, SO_PEERPIDFD, &handle, &(socklen_t){ sizeof handle }))
        return errno != EINVAL && errno != ESRCH;
    bool alive = process_handle_is_alive(handle);
    close(handle);
    return alive;
}

/* A line of maps ends in the inode, spaces, and the path. */
static bool names_memory_file(const char *line, ino_t inode)
{
    char number[32];
    size_t length = (size_t)snprintf(number, sizeof number, " %ju ", (uintmax_t)inode);
    const char *path = strchr(line, '/'), *found = strstr(line, number);
    return path && found && found + length + strspn(found + length, " ") == path &&
           !strncmp(path, "/memfd:", strlen("/memfd:"));
}

int process_handle_open_if_mapping(pid_t thread, ino_t inode)
{
    char path[32], *line = NULL;
    snprintf(path, sizeof path, "/proc/%d", thread);
    int folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0)
        return -1;
    int file = openat(folder, "maps", O_RDONLY | O_CLOEXEC);
    FILE *maps = file < 0 ? NULL : fdopen(file, "r");
    bool found = false;
    for (size_t room = 0; maps && !found && getline(&line, &room, maps) > 0;)
        found = names_memory_file(line, inode);
    free(line);
    if (maps)
        fclose(maps);
    if (!found)
        close(folder);
    return found ? folder : -1;
}
