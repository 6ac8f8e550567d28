#include "runtime/supervisor/tasks.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Fields of the stat file, counted from 1. */
enum { STATE_FIELD = 3, THREADS_FIELD = 20, CORE_FIELD = 39 };

bool tasks_read(pid_t pid, pid_t thread, struct task_facts *facts)
{
    char text[1024];
    snprintf(text, sizeof text, "/proc/%d/task/%d/stat", pid, thread);
    int file = open(text, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return false;
    ssize_t bytes = read(file, text, sizeof text - 1);
    close(file);
    text[bytes > 0 ? bytes : 0] = 0;
    /* The second field is a name, which may hold anything. */
    const char *space = strrchr(text, ')');
    for (int field = STATE_FIELD; space && (space = strchr(space + 1, ' ')); field++) {
        if (field == STATE_FIELD)
            facts->state = space[1];
        if (field == THREADS_FIELD)
            facts->threads = strtol(space, NULL, 10);
        if (field == CORE_FIELD) {
            facts->core = (int)strtol(space, NULL, 10);
            return true;
        }
    }
    return false;
}
