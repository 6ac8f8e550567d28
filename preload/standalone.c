#include "preload/standalone.h"

#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include "runtime/base/error.h"
#include "runtime/common/exec_plan.h"
#include "runtime/common/run_options.h"
#include "runtime/os/sys.h"

bool standalone_is_wanted(char *const *environment)
{
#define PREFIX(field, name, letter, variable, argument, help) variable "=",
    static const char *const prefixes[] = { RUN_VARIABLE "=", RUN_OPTIONS(PREFIX) };
    for (size_t i = 0; i < COUNT_OF(prefixes); i++) {
        const char *value = exec_list_find(environment, prefixes[i]);
        if (value && *value)
            return true;
    }
    return false;
}

/* The command lies beside the library in a build, and in PREFIX/bin when installed. */
static void try_commands(const char *library, char *const *arguments, char *const *environment)
{
    static const char *const places[] = { "memtide", "../../bin/memtide" };
    char path[PATH_MAX + 32];
    size_t folder_bytes = strlen(library);
    while (folder_bytes && library[folder_bytes - 1] != '/')
        folder_bytes--;
    for (size_t i = 0; strlen(library) < PATH_MAX && i < COUNT_OF(places); i++) {
        stpcpy(path, library);
        stpcpy(path + folder_bytes, places[i]);
        sys_call(SYS_execve, path, arguments, environment);
    }
}

/* `memtide supervise LIBRARY COMMAND...` writes the run's address to its standard input's other end. */
static _Noreturn void become_command(const char *library, int answer, char **program,
                                     char *const *environment)
{
    size_t variables = exec_list_count(environment), words = exec_list_count(program), kept = 0;
    char **clean = (char **)sys_mmap(0, (variables + words + 5) * sizeof *clean, PROT_READ | PROT_WRITE,
                                     MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (!sys_failed((long)clean)) {
        char **arguments = clean + variables + 1;
        for (size_t i = 0; i < variables; i++)
            if (strncmp(environment[i], PRELOAD_PREFIX, strlen(PRELOAD_PREFIX)) != 0)
                clean[kept++] = environment[i];
        arguments[0] = (char[]){ "memtide" };
        arguments[1] = (char[]){ "supervise" };
        arguments[2] = (char *)library;
        memcpy(arguments + 3, program, words * sizeof *program);
        sys_call(SYS_dup3, answer, 0);
        sys_call(SYS_fcntl, 0, F_SETFD, 0);
        try_commands(library, arguments, clean);
    }
    sys_exit_process(EXIT_NOT_FOUND);
}

bool standalone_start(const char *library, char **arguments, char *const *environment,
                      struct run_address *address)
{
    int ends[2] = { -1, -1 }, status = 0;
    if (sys_call(SYS_pipe2, ends, O_CLOEXEC))
        return false;
    long child = sys_call(SYS_clone, SIGCHLD);
    if (!child)
        become_command(library, ends[1], arguments, environment);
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
