/* Every way to start a program. The helper `paged` checks that it is paged too, if its first argument says
 * so, and that its environment is the rest of its arguments, if there are any. */
#include <limits.h>
#include <spawn.h>

#include "tests/programs/case.h"

static char *mode(void)
{
    return (char *)(is_paged() ? "paged" : "native");
}

static char **arguments(void)
{
    static char *words[3];
    words[0] = helper("paged");
    words[1] = mode();
    return words;
}

static char *shell_command(void)
{
    char *command;
    CHECK(asprintf(&command, "'%s' %s", helper("paged"), mode()) > 0);
    return command;
}

static void check_child_executes(void (*execute)(char **words))
{
    char *p = evicted(1);
    IN_CHILD () {
        execute(arguments());
        fail(__FILE__, __LINE__, "exec returned");
    }
    CHECK(holds(p, SIZE, 1));
}

static void by_search(char **words)
{
    char path[PATH_MAX + 32];
    snprintf(path, sizeof path, "/nowhere:/usr/bin:%s", helper(""));
    CHECK(setenv("PATH", path, 1) == 0);
    execlp("paged", "paged", words[1], NULL);
}

static void by_descriptor(char **words)
{
    fexecve(open(words[0], O_PATH | O_CLOEXEC), words, environ);
}

static void by_folder(char **words)
{
    execveat(open(helper(""), O_PATH), "paged", words, environ, 0);
}

static void by_number(char **words)
{
    syscall(SYS_execve, words[0], words, NULL);
}

static void after_clearing(char **words)
{
    CHECK(clearenv() == 0);
    execl(words[0], words[0], words[1], "--", NULL);
}

static void with_own_environment(char **words)
{
    const char *environment[] = { "A=1", "LD_PRELOAD=", "B=", NULL };
    execle(words[0], words[0], words[1], "--", "A=1", "LD_PRELOAD=", "B=", NULL, environment);
}

static void with_large_environment(char **words)
{
    enum { VARIABLES = 10000 };
    static char *environment[VARIABLES + 1];
    for (int i = 0; i < VARIABLES; i++)
        environment[i] = (char *)"NAME=value";
    pid_t child;
    CHECK(posix_spawn(&child, words[0], NULL, NULL, words, environment) == 0);
    reap(child);
    execve(words[0], words, environment);
}

static void from_memory(char **words)
{
    char bytes[PAGE];
    int copy = memfd_create("program", 0), original = open(words[0], O_RDONLY);
    for (ssize_t count; (count = read(original, bytes, sizeof bytes)) > 0;)
        CHECK(write(copy, bytes, (size_t)count) == count);
    fexecve(copy, words, environ);
}

static void as_a_script(char **words)
{
    int script = memfd_create("script", 0);
    CHECK(dprintf(script, "#!/bin/sh\n%s\n", shell_command()) > 0);
    fexecve(script, words, environ);
}

static void through_the_loader(char **words)
{
    execl("/lib64/ld-linux-x86-64.so.2", "ld.so", words[0], words[1], NULL);
}

static void *execute_here(void *words)
{
    execv(*(char **)words, words);
    return NULL;
}

static void from_a_thread(char **words)
{
    join(start_thread(execute_here, words));
}

static void with_evicted_arguments(char **words)
{
    char **copy = calloc(3, sizeof *copy);
    CHECK(copy);
    copy[0] = strdup(words[0]);
    copy[1] = strdup(words[1]);
    push_out();
    execute_here(copy);
}

#define EXEC_CASE(way)                                                                                       \
    CASE(exec_##way)                                                                                         \
    {                                                                                                        \
        check_child_executes(way);                                                                           \
    }

EXEC_CASE(by_search)
EXEC_CASE(by_descriptor)
EXEC_CASE(by_folder)
EXEC_CASE(by_number)
EXEC_CASE(after_clearing)
EXEC_CASE(with_own_environment)
EXEC_CASE(with_large_environment)
EXEC_CASE(from_memory)
EXEC_CASE(as_a_script)
EXEC_CASE(through_the_loader)
EXEC_CASE(from_a_thread)
EXEC_CASE(with_evicted_arguments)

CASE(exec_fails_and_the_program_goes_on)
{
    char *p = evicted(1), *hole = vacancy(PAGE), **words = arguments();
    char *too_long[] = { memset(map(HALF), 'x', QUARTER), NULL };
    int junk = memfd_create("junk", 0);
    CHECK(write(junk, p, PAGE) == PAGE);
    FAILS(execv("/nowhere", words), ENOENT);
    FAILS(execv("/etc/passwd", words), EACCES);
    FAILS(fexecve(junk, words, environ), ENOEXEC);
    FAILS(execv(words[0], too_long), E2BIG);
    CHECK(munmap(hole, PAGE) == 0);
    FAILS(execv(hole, words), EFAULT);
    FAILS(execve(words[0], words, (char **)hole), EFAULT);
    IN_CHILD ()
        CHECK(holds(p, SIZE, 1));
}

CASE(parent_executes_while_the_child_needs_its_pages)
{
    char *p = evicted(1);
    int ends[2];
    CHECK(pipe2(ends, O_CLOEXEC) == 0);
    if (fork()) {
        execute_here(arguments());
        fail(__FILE__, __LINE__, "exec returned");
    }
    CHECK(close(ends[1]) == 0 && read(ends[0], ends, 1) == 0 && holds(p, SIZE, 1));
}

CASE(vfork_then_exec)
{
    char *volatile p = evicted(1), **volatile words = arguments();
    pid_t child = vfork();
    if (!child) {
        execute_here(words);
        _exit(1);
    }
    reap(child);
    CHECK(holds(p, SIZE, 1));
}

CASE(spawn_with_evicted_actions)
{
    posix_spawn_file_actions_t actions;
    pid_t child;
    CHECK(!posix_spawn_file_actions_init(&actions) && !posix_spawn_file_actions_addchdir_np(&actions, "/"));
    CHECK(!posix_spawn_file_actions_addclosefrom_np(&actions, 3));
    char *p = evicted(1);
    CHECK(posix_spawn(&child, "/nowhere", &actions, NULL, arguments(), environ) == ENOENT);
    CHECK(posix_spawnp(&child, arguments()[0], &actions, NULL, arguments(), environ) == 0);
    reap(child);
    CHECK(holds(p, SIZE, 1));
}

CASE(system_and_popen)
{
    char *p = evicted(1);
    CHECK(system(shell_command()) == 0);
    FILE *output = popen(shell_command(), "r");
    CHECK(output && fgetc(output) == EOF && pclose(output) == 0 && holds(p, SIZE, 1));
}

CASE(exec_keeps_the_mask_and_ignored_signals)
{
    sigset_t blocked;
    evicted(1);
    CHECK(sigemptyset(&blocked) == 0 && sigaddset(&blocked, SIGUSR1) == 0);
    CHECK(sigprocmask(SIG_SETMASK, &blocked, NULL) == 0 && signal(SIGTERM, SIG_IGN) != SIG_ERR);
    IN_CHILD () {
        CHECK(raise(SIGTERM) == 0);
        execlp("grep", "grep", "-qx", "SigBlk:.0*200", "/proc/self/status", NULL);
        fail(__FILE__, __LINE__, "exec returned");
    }
}
