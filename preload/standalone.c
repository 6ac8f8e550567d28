#include "preload/standalone.h"

#include <fcntl.h>
#include <string.h>
#include <sys/wait.h>

#include "preload/environment.h"
#include "preload/symbols.h"
#include "runtime/base/error.h"
#include "runtime/common/run_options.h"
#include "runtime/pager/memory.h"
#include "runtime/pager/sys.h"

bool standalone_is_wanted(char *const *environment)
{
#define PREFIX(field, name, letter, variable, argument, help) variable "=",
    static const char *const prefixes[] = { RUN_OPTIONS(PREFIX) };
    for (size_t i = 0; i < COUNT_OF(prefixes); i++) {
        ptrdiff_t found = environment_find(environment, prefixes[i]);
        if (found >= 0 && environment[found][strlen(prefixes[i])])
            return true;
    }
    return false;
}

/* The command lies beside the library in a build, and in PREFIX/bin when installed. */
static void try_commands(char *const *arguments, char *const *environment)
{
    static const char *const places[] = { "memtide", "../../bin/memtide" };
    char path[PATH_MAX + 32];
    const char *library = symbols_path(MODULE_MEMTIDE), *slash = strrchr(library, '/');
    size_t folder_bytes = slash ? (size_t)(slash - library) + 1 : 0;
    for (size_t i = 0; folder_bytes < PATH_MAX && i < COUNT_OF(places); i++) {
        memcpy(path, library, folder_bytes);
        stpcpy(path + folder_bytes, places[i]);
        sys_call(SYS_execve, path, arguments, environment);
    }
}

/* `memtide supervise LIBRARY COMMAND...` writes the run's address to its standard input's other end. */
static _Noreturn void become_command(int answer, char **program, char *const *environment)
{
    size_t variables = environment_count(environment), words = environment_count(program), kept = 0;
    char **clean = memory_reallocate(NULL, 0, (variables + words + 5) * sizeof *clean);
    if (clean) {
        char **arguments = clean + variables + 1;
        for (size_t i = 0; i < variables; i++)
            if (strncmp(environment[i], PRELOAD_PREFIX, strlen(PRELOAD_PREFIX)) != 0)
                clean[kept++] = environment[i];
        arguments[0] = (char[]){ "memtide" };
        arguments[1] = (char[]){ "supervise" };
        arguments[2] = (char *)symbols_path(MODULE_MEMTIDE);
        memcpy(arguments + 3, program, words * sizeof *program);
        sys_call(SYS_dup2, answer, 0);
        sys_call(SYS_fcntl, 0, F_SETFD, 0);
        try_commands(arguments, clean);
    }
    for (;;)
        sys_call(SYS_exit_group, EXIT_NOT_FOUND);
}

bool standalone_start(char **arguments, char *const *environment, struct run_address *address)
{
    int ends[2] = { -1, -1 }, status = 0;
    if (sys_call(SYS_pipe2, ends, O_CLOEXEC))
        return false;
    long child = sys_call(SYS_fork);
    if (!child)
        become_command(ends[1], arguments, environment);
    sys_call(SYS_close, ends[1]);
    long result;
    do
        result = sys_call(SYS_read, ends[0], address, sizeof *address);
    while (result == -EINTR);
    sys_call(SYS_close, ends[0]);
    while (child > 0 && sys_call(SYS_wait4, child, &status) == -EINTR) {
    }
    if (WIFEXITED(status) && WEXITSTATUS(status) == EXIT_OWN_FAILURE)
        sys_call(SYS_exit_group, EXIT_OWN_FAILURE);
    return result == sizeof *address;
}
