/* Namespaces and changes of root. Some are only for a process with one thread. */
#include <sched.h>
#include <sys/mount.h>

#include "tests/programs/case.h"

static void need_namespaces(void)
{
    int status;
    pid_t child = (pid_t)syscall(SYS_clone, CLONE_NEWUSER | SIGCHLD, NULL, NULL, NULL, NULL);
    if (!child)
        _exit(0);
    NEEDS(child > 0 && waitpid(child, &status, 0) == child, "user namespaces");
    CHECK(status == 0);
}

static void write_file(const char *path, const char *text)
{
    int file = open(path, O_WRONLY);
    CHECK(write(file, text, strlen(text)) > 0 && close(file) == 0);
}

static void enter_as_root(int namespaces)
{
    char user_map[32];
    snprintf(user_map, sizeof user_map, "0 %u 1", geteuid());
    need_namespaces();
    CHECK(unshare(CLONE_NEWUSER | namespaces) == 0);
    write_file("/proc/self/uid_map", user_map);
}

static void check_fork_and_exec(const char *p)
{
    IN_CHILD () {
        CHECK(holds(p, SIZE, 1));
        expect_evicted(p, SIZE);
        execl(helper("paged"), "paged", is_paged() ? "paged" : "native", NULL);
        fail(__FILE__, __LINE__, "exec returned");
    }
    CHECK(holds(p, SIZE, 1));
}

static void check_unshare(int namespaces)
{
    char *p = evicted(1);
    enter_as_root(namespaces);
    check_fork_and_exec(p);
}

CASE(user_namespace)
{
    check_unshare(0);
}

CASE(network_namespace)
{
    check_unshare(CLONE_NEWNET);
}

CASE(pid_namespace)
{
    check_unshare(CLONE_NEWPID);
}

/* The shell's first child must be the new namespace's init. */
CASE(exec_after_asking_for_a_pid_namespace)
{
    evicted(1);
    IN_CHILD () {
        enter_as_root(CLONE_NEWPID);
        execl("/bin/sh", "sh", "-c", "sh -ec 'test $$ = 1; \"$0\" $1' \"$0\" $1; exit $?", helper("paged"),
              is_paged() ? "paged" : "native", NULL);
        fail(__FILE__, __LINE__, "exec returned");
    }
}

CASE(joins_a_time_namespace)
{
    char *p = evicted(1);
    NEEDS(access("/proc/self/ns/time", F_OK) == 0, "time namespaces");
    enter_as_root(CLONE_NEWTIME);
    CHECK(setns(open("/proc/self/ns/time_for_children", O_RDONLY), CLONE_NEWTIME) == 0);
    check_fork_and_exec(p);
}

CASE(time_namespace)
{
    NEEDS(access("/proc/self/ns/time", F_OK) == 0, "time namespaces");
    check_unshare(CLONE_NEWTIME);
}

CASE(mount_and_other_namespaces)
{
    check_unshare(CLONE_NEWNS | CLONE_NEWIPC | CLONE_NEWUTS | CLONE_NEWCGROUP | CLONE_FILES | CLONE_SYSVSEM);
}

CASE(clone_into_new_namespaces)
{
    char *p = evicted(1);
    need_namespaces();
    IN_PROCESS (
        syscall(SYS_clone, CLONE_NEWUSER | CLONE_NEWPID | CLONE_NEWNET | SIGCHLD, NULL, NULL, NULL, NULL)) {
        CHECK(getpid() == 1);
        check_fork_and_exec(p);
    }
}

CASE(joins_the_namespaces_of_a_child)
{
    char *p = evicted(1);
    struct gate entered = gate_new(), done = gate_new();
    need_namespaces();
    pid_t child = fork();
    if (!child) {
        enter_as_root(CLONE_NEWNS | CLONE_NEWNET);
        gate_open(entered);
        gate_wait(done);
        _exit(0);
    }
    gate_wait(entered);
    CHECK(setns((int)syscall(SYS_pidfd_open, child, 0), CLONE_NEWUSER | CLONE_NEWNS | CLONE_NEWNET) == 0);
    check_fork_and_exec(p);
    gate_open(done);
    reap(child);
}

static void *wait_at(void *gate)
{
    gate_wait(*(struct gate *)gate);
    return NULL;
}

CASE(threads_forbid_a_user_namespace)
{
    char *p = evicted(1);
    static struct gate never;
    never = gate_new();
    need_namespaces();
    CHECK(unshare(CLONE_VM | CLONE_SIGHAND | CLONE_THREAD) == 0);
    start_thread(wait_at, &never);
    FAILS(unshare(CLONE_NEWUSER), EINVAL);
    CHECK(holds(p, SIZE, 1));
}

CASE(root_without_proc_or_dev)
{
    char *p = evicted(1);
    enter_as_root(0);
    CHECK(chroot(helper("")) == 0 && chdir("/") == 0);
    IN_CHILD () {
        CHECK(mprotect(p, SIZE, PROT_READ) == 0 && holds(p, SIZE, 1));
        expect_evicted(p, SIZE);
    }
    CHECK(holds(p, SIZE, 1));
}
