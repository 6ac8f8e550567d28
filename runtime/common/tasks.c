#include "runtime/common/tasks.h"

#include <fcntl.h>

#include "runtime/common/digits.h"
#include "runtime/os/sys.h"

/* Fields of the stat file, counted from 1. */
enum { NAME_FIELD = 2, STATE_FIELD = 3, PARENT_FIELD = 4, THREADS_FIELD = 20, CORE_FIELD = 39 };

static char *put_text(char *at, const char *text)
{
    while (*text)
        *at++ = *text++;
    return at;
}

int tasks_open(uint32_t pid, uint32_t thread)
{
    char path[48] = "";
    put_text(digits_put(put_text(digits_put(put_text(path, "/proc/"), pid), "/task/"), thread), "/stat");
    return (int)sys_call(SYS_open, path, O_RDONLY | O_CLOEXEC);
}

bool tasks_read(int descriptor, struct task_facts *facts)
{
    char text[1024] = "";
    long end = sys_call(SYS_pread64, descriptor, text, sizeof text, 0), at = end;
    /* The name may hold anything, and ends at the last parenthesis. */
    while (at > 0 && text[at - 1] != ')')
        at--;
    *facts = (struct task_facts){ 0 };
    for (int field = NAME_FIELD; at > 0 && at < end; at++) {
        uint32_t *number = field == PARENT_FIELD    ? &facts->parent
                           : field == THREADS_FIELD ? &facts->threads
                                                    : &facts->core;
        if (text[at] == ' ' && field++ == CORE_FIELD)
            return true;
        if (text[at] == ' ')
            continue;
        if (field == STATE_FIELD)
            facts->state = text[at];
        if (field == PARENT_FIELD || field == THREADS_FIELD || field == CORE_FIELD)
            *number = *number * 10 + (uint32_t)(text[at] - '0');
    }
    return false;
}

bool tasks_look(uint32_t pid, uint32_t thread, struct task_facts *facts)
{
    int descriptor = tasks_open(pid, thread);
    bool known = tasks_read(descriptor, facts);
    sys_call(SYS_close, descriptor);
    return known;
}
