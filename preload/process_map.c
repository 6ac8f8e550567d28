#include "preload/process_map.h"

#include <fcntl.h>
#include <sched.h>
#include <sys/wait.h>

#include "runtime/os/sys.h"
#include "runtime/x86_64/spawn.h"

bool process_map_read(struct prctl_mm_map *map)
{
    enum { NAME_FIELD = 2, FIELDS = 52 };
    char text[1280] = "";
    uint64_t field[FIELDS + 1] = { 0 };
    long file = sys_call(SYS_openat, AT_FDCWD, "/proc/self/stat", O_RDONLY | O_CLOEXEC);
    long end = sys_call(SYS_read, file, text, sizeof text), at = end;
    sys_call(SYS_close, file);
    /* The name may hold anything, and ends at the last parenthesis. */
    while (at > 0 && text[at - 1] != ')')
        at--;
    for (int number = NAME_FIELD; at > 0 && at < end && number < FIELDS; at++)
        if (text[at] == ' ')
            number++;
        else
            field[number] = field[number] * 10 + (uint64_t)(text[at] - '0');
    *map = (struct prctl_mm_map){ .start_code = field[26],
                                  .end_code = field[27],
                                  .start_stack = field[28],
                                  .start_data = field[45],
                                  .end_data = field[46],
                                  .start_brk = field[47],
                                  .brk = (uint64_t)sys_call(SYS_brk, 0),
                                  .arg_start = field[48],
                                  .arg_end = field[49],
                                  .env_start = field[50],
                                  .env_end = field[51],
                                  .exe_fd = UINT32_MAX };
    return map->env_end;
}

struct attempt {
    const struct prctl_mm_map *map;
    long result;
};

static int try_writing(void *argument)
{
    struct attempt *attempt = argument;
    attempt->result = sys_call(SYS_prctl, PR_SET_MM, PR_SET_MM_MAP, attempt->map, sizeof *attempt->map);
    return 0;
}

bool process_map_write(const struct prctl_mm_map *map)
{
    _Alignas(16) char stack[1024];
    struct attempt attempt = { map, 0 };
    try_writing(&attempt);
    if (attempt.result != -EPERM || map->exe_fd == UINT32_MAX)
        return !attempt.result;
    long child = spawn_task(try_writing, stack + sizeof stack,
                            CLONE_VM | CLONE_VFORK | CLONE_FILES | CLONE_NEWUSER | CLONE_UNTRACED, &attempt,
                            NULL, SYS_MARK);
    if (child > 0)
        sys_call(SYS_wait4, child, NULL, __WCLONE);
    return !attempt.result;
}
