/* Descriptors, folders, privileges and limits belong to the program. */
#include <dirent.h>
#include <grp.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include "tests/programs/case.h"

static void check_paging_and_fork(char *p)
{
    CHECK(holds(p, SIZE, 1));
    IN_CHILD ()
        CHECK(holds(p, SIZE, 1) && holds(fill_out(p, SIZE, 2), SIZE, 2));
}

/* By descriptor, since the new user may not be able to reach the build. */
static void check_exec(int program)
{
    IN_CHILD () {
        fexecve(program, (char *[]){ (char *)"paged", (char *)(is_paged() ? "paged" : "native"), NULL },
                environ);
        fail(__FILE__, __LINE__, "exec returned");
    }
}

static int open_program(void)
{
    return open(helper("paged"), O_PATH);
}

static void limit(int resource, rlim_t value)
{
    CHECK(setrlimit((__rlimit_resource_t)resource, &(struct rlimit){ value, value }) == 0);
}

static void expect_only_standard_descriptors(void)
{
    for (int descriptor = 3; descriptor < 1024; descriptor++)
        FAILS(fcntl(descriptor, F_GETFD), EBADF);
}

CASE(no_descriptor_shows)
{
    expect_only_standard_descriptors();
    evicted(1);
    IN_CHILD ()
        expect_only_standard_descriptors();
    FAILS(execl("/etc/passwd", "passwd", NULL), EACCES);
    expect_only_standard_descriptors();
}

CASE(every_descriptor_closed_and_reused)
{
    char *p = evicted(1);
    closefrom(3);
    int file = scratch_file(0);
    for (int other = file + 1; other < 1000; other++)
        CHECK(dup2(file, other) == other);
    check_paging_and_fork(p);
    CHECK(file == 3 && lseek(file, 0, SEEK_END) == 0);
}

CASE(standard_descriptors_closed)
{
    char *p = evicted(1);
    int program = open_program();
    IN_CHILD () {
        CHECK(close_range(0, 2, 0) == 0);
        check_paging_and_fork(p);
        check_exec(program);
        CHECK(open("/dev/null", O_RDONLY) == 0);
    }
}

CASE(closed_pipe_reaches_its_reader)
{
    char *p = evicted(1), byte;
    struct gate pipe = gate_new(), done = gate_new();
    pid_t child = fork();
    CHECK(close(pipe.ends[1]) == 0);
    if (!child) {
        gate_wait(done);
        _exit(!holds(p, SIZE, 1));
    }
    CHECK(read(pipe.ends[0], &byte, 1) == 0);
    gate_open(done);
    reap(child);
}

CASE(record_lock_survives)
{
    struct flock lock = { .l_type = F_WRLCK };
    int file = scratch_file(0);
    CHECK(fcntl(file, F_SETLK, &lock) == 0);
    check_paging_and_fork(evicted(1));
    IN_CHILD ()
        CHECK(fcntl(file, F_GETLK, &lock) == 0 && lock.l_pid == getppid());
}

CASE(folder_changed_and_removed)
{
    char *p = evicted(1), folder[] = "/var/tmp/case-XXXXXX";
    CHECK(mkdtemp(folder) && chdir(folder) == 0 && rmdir(folder) == 0);
    umask(0777);
    check_paging_and_fork(p);
    check_exec(open_program());
}

CASE(new_session)
{
    char *p = evicted(1);
    IN_CHILD () {
        CHECK(setsid() == getpid());
        check_paging_and_fork(p);
    }
}

static void expect_every_thread_to_be(const char *user_line)
{
    DIR *tasks = opendir("/proc/self/task");
    CHECK(tasks);
    for (const struct dirent *task; (task = readdir(tasks));) {
        char path[300], text[PAGE] = "";
        snprintf(path, sizeof path, "%s/status", task->d_name);
        CHECK(task->d_name[0] == '.' ||
              (read(openat(dirfd(tasks), path, O_RDONLY), text, PAGE - 1) > 0 && strstr(text, user_line)));
    }
}

CASE(privileges_dropped_then_fork_and_exec)
{
    char *p = evicted(1);
    int program = open_program();
    NEEDS(geteuid() == 0, "root");
    CHECK(setgroups(0, NULL) == 0 && setgid(NOBODY) == 0 && setuid(NOBODY) == 0);
    expect_every_thread_to_be("Uid:\t65534\t65534\t65534\t65534");
    check_paging_and_fork(p);
    check_exec(program);
}

CASE(privileges_dropped_and_regained)
{
    char *p = evicted(1);
    NEEDS(geteuid() == 0, "root");
    CHECK(seteuid(NOBODY) == 0);
    check_paging_and_fork(p);
    CHECK(seteuid(0) == 0 && syscall(SYS_setresuid, NOBODY, NOBODY, NOBODY) == 0);
    expect_every_thread_to_be("Uid:\t65534\t65534\t65534\t65534");
    check_paging_and_fork(p);
}

CASE(inaccessible_pages_after_privileges_are_dropped)
{
    CHECK((geteuid() || setuid(NOBODY) == 0) && prctl(PR_SET_DUMPABLE, 0) == 0);
    char *p = evicted(1);
    IN_CHILD () {
        CHECK(holds(p, SIZE, 1) && mprotect(p, SIZE, PROT_NONE) == 0);
        push_out();
        CHECK(mprotect(p, SIZE, PROT_READ) == 0 && holds(p, SIZE, 1));
        expect_evicted(p, SIZE);
    }
}

/* As a container's default profile does. */
CASE(filter_denies_userfaultfd)
{
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_userfaultfd, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    char *p = evicted(1);
    NEEDS(access("/dev/userfaultfd", R_OK | W_OK) == 0, "/dev/userfaultfd");
    CHECK(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
    CHECK(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){ 4, filter }) == 0);
    check_paging_and_fork(p);
    check_exec(open_program());
}

CASE(limit_on_address_space)
{
    char *p = evicted(1);
    limit(RLIMIT_AS, 128 * SIZE);
    FAILS(mmap(NULL, 128 * SIZE, RW, ANON, -1, 0), ENOMEM);
    FAILS(mremap(p, SIZE, 128 * SIZE, MREMAP_MAYMOVE), ENOMEM);
    check_paging_and_fork(p);
    check_exec(open_program());
}

/* The pager's tables go past a soft limit. A hard one binds them too. */
CASE(address_space_used_up)
{
    char *p = evicted(1), *untouched = map(4 * SIZE);
    NEEDS(setrlimit(RLIMIT_AS, &(struct rlimit){ 128 * SIZE, RLIM_INFINITY }) == 0, "ulimit -v unlimited");
    for (size_t bytes = 64 * SIZE; bytes >= PAGE; bytes /= 2)
        while (mmap(NULL, bytes, PROT_NONE, ANON, -1, 0) != MAP_FAILED)
            continue;
    fill_out(untouched, 4 * SIZE, 2);
    check_paging_and_fork(p);
}

CASE(mremap_near_the_limit_on_address_space)
{
    char *p = evicted(1);
    limit(RLIMIT_AS, 256 * SIZE);
    CHECK(holds(mremap(p, HALF, 160 * SIZE, MREMAP_MAYMOVE), HALF, 1));
}

CASE(few_descriptors_allowed)
{
    char *p = evicted(1);
    int program = open_program();
    CHECK(setrlimit(RLIMIT_NOFILE, &(struct rlimit){ 5, 8 }) == 0);
    check_paging_and_fork(p);
    check_exec(program);
}

/* A sandbox does this, as OpenSSH's does, so that nothing new can be opened. */
CASE(no_descriptors_allowed)
{
    char *p = evicted(1);
    limit(RLIMIT_NOFILE, 0);
    CHECK(holds(p, SIZE, 1) && holds(evicted(2), SIZE, 2));
    CHECK(mprotect(p, SIZE, PROT_READ) == 0 && holds(p, SIZE, 1));
    expect_evicted(p, SIZE);
}

CASE(descriptors_used_up)
{
    char *p = evicted(1);
    int program = open_program();
    limit(RLIMIT_NOFILE, 64);
    while (open("/dev/null", O_RDONLY | O_CLOEXEC) >= 0)
        continue;
    check_paging_and_fork(p);
    check_exec(program);
}

CASE(limit_on_file_size)
{
    char *p = evicted(1);
    IN_CHILD () {
        limit(RLIMIT_FSIZE, 0);
        CHECK(holds(evicted(2), SIZE, 2));
        check_paging_and_fork(p);
        check_exec(open_program());
    }
}

CASE(small_stack)
{
    evicted(1);
    limit(RLIMIT_STACK, 64 << 10);
    check_exec(open_program());
}

CASE(affinity_and_priority_stay_as_set)
{
    cpu_set_t one, after;
    CPU_ZERO(&one);
    CPU_SET((size_t)sched_getcpu(), &one);
    CHECK(sched_setaffinity(0, sizeof one, &one) == 0 && setpriority(PRIO_PROCESS, 0, 5) == 0);
    check_paging_and_fork(evicted(1));
    CHECK(sched_getaffinity(0, sizeof after, &after) == 0 && CPU_EQUAL(&one, &after));
    CHECK(getpriority(PRIO_PROCESS, 0) == 5 && sched_getscheduler(0) == SCHED_OTHER);
}
