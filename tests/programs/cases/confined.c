/* Programs that confine themselves, or use what few others do. */
#include <dirent.h>
#include <dlfcn.h>
#include <linux/capability.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <stddef.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/rseq.h>

#include "tests/programs/case.h"

/* With no call that a filter could forbid. */
static void finish(void)
{
    _exit(write(STDOUT_FILENO, "ok\n", 3) != 3);
}

static void allow_only(const int *numbers, unsigned otherwise, unsigned flags)
{
    struct sock_filter f[128] = { BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)) };
    uint16_t n = 1;
    for (; *numbers >= 0; numbers++) {
        f[n++] = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, (uint32_t)*numbers, 0, 1);
        f[n++] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW);
    }
    f[n++] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, otherwise);
    CHECK(!prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    CHECK(!syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags, &(struct sock_fprog){ n, f }));
}

#define MEMORY_CALLS                                                                                         \
    SYS_read, SYS_write, SYS_brk, SYS_mmap, SYS_munmap, SYS_mremap, SYS_madvise, SYS_mprotect, SYS_futex,    \
        SYS_exit, SYS_exit_group

static void sandboxed(const int *numbers, unsigned otherwise, unsigned flags)
{
    char *p = evicted(1);
    free(fill(malloc(PAGE), PAGE, 1)); /* The first allocation asks for random bytes. */
    allow_only(numbers, otherwise, flags);
    char *q = fill(malloc(SIZE), SIZE, 2);
    CHECK(holds(p, SIZE, 1) && holds(q, SIZE, 2));
    free(q);
    finish();
}

CASE(seccomp_allow_list)
{
    sandboxed((int[]){ MEMORY_CALLS, -1 }, SECCOMP_RET_KILL_PROCESS, 0);
}

CASE(seccomp_all_threads_errno)
{
    sandboxed((int[]){ MEMORY_CALLS, SYS_rt_sigprocmask, -1 }, SECCOMP_RET_ERRNO | EPERM,
              SECCOMP_FILTER_FLAG_TSYNC);
}

CASE(seccomp_kills_only_thread)
{
    int status;
    evicted(1);
    pid_t child = fork();
    if (!child) {
        allow_only((int[]){ MEMORY_CALLS, -1 }, SECCOMP_RET_KILL, 0);
        getppid();
        _exit(0);
    }
    for (int i = 0; i < 3000; i++, usleep(10000))
        if (waitpid(child, &status, WNOHANG) == child) {
            CHECK(WTERMSIG(status) == SIGSYS);
            return;
        }
    kill(child, SIGKILL);
    fail(__FILE__, __LINE__, "the child did not end");
}

static void every_thread_has(const char *wanted)
{
    DIR *tasks = opendir("/proc/self/task");
    CHECK(tasks);
    char path[300], text[4096];
    for (struct dirent *e; (e = readdir(tasks));) {
        if (e->d_name[0] == '.')
            continue;
        snprintf(path, sizeof path, "/proc/self/task/%s/status", e->d_name);
        ssize_t n = read(open(path, O_RDONLY), text, sizeof text - 1);
        CHECK(n > 0);
        text[n] = 0;
        CHECK(strstr(text, wanted));
    }
}

static void set_caps(uint32_t caps)
{
    struct __user_cap_data_struct data[2] = { { caps, caps, 0 } };
    CHECK(!syscall(SYS_capset, &(struct __user_cap_header_struct){ _LINUX_CAPABILITY_VERSION_3, 0 }, data));
}

CASE(keeps_the_right_to_lock)
{
    char *p = evicted(1);
    NEEDS(geteuid() == 0, "root");
    CHECK(!setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){ SIZE, SIZE }));
    CHECK(!prctl(PR_SET_KEEPCAPS, 1) && !setuid(65534));
    set_caps(1 << CAP_IPC_LOCK);
    CHECK(!mlockall(MCL_FUTURE));
    CHECK(holds(fill(map(2 * SIZE), 2 * SIZE, 2), 2 * SIZE, 2) && holds(p, SIZE, 1));
}

CASE(drops_capabilities)
{
    char *p = evicted(1);
    set_caps(0);
    CHECK(holds(p, SIZE, 1));
    every_thread_has("CapEff:\t0000000000000000");
}

static char *own_rseq(void)
{
    char *page = fill(map(PAGE), PAGE, 7);
    if (__rseq_size)
        CHECK(!syscall(SYS_rseq, (char *)__builtin_thread_pointer() + __rseq_offset, 32, RSEQ_FLAG_UNREGISTER,
                       RSEQ_SIG));
    memset(page + PAGE - 32, 0, 32);
    CHECK(!syscall(SYS_rseq, page + PAGE - 32, 32, 0, RSEQ_SIG));
    return page;
}

CASE(own_rseq_area_then_fork)
{
    char *page = own_rseq();
    for (int i = 0; i < 5; i++) {
        evicted(1);
        pid_t child = fork();
        if (!child)
            _exit(!holds(page, PAGE - 32, 7));
        reap(child);
    }
}

static int done_pipe[2], gone_pipe[2];

static int survivor(void *p)
{
    char c;
    close(gone_pipe[1]);
    if (read(gone_pipe[0], &c, 1) == 0 && !usleep(200000) && holds(p, SIZE, 1))
        return write(done_pipe[1], "y", 1) != 1;
    return 1;
}

CASE(shared_memory_child_outlives)
{
    char c = 0;
    CHECK(!pipe(done_pipe));
    pid_t middle = fork();
    if (!middle) {
        CHECK(!pipe(gone_pipe));
        char *stack = mmap(0, 1 << 16, RW, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
        _exit(clone(survivor, stack + (1 << 16), CLONE_VM | SIGCHLD, evicted(1)) < 0);
    }
    reap(middle);
    close(done_pipe[1]);
    CHECK(read(done_pipe[0], &c, 1) == 1);
}

static int set_title(char *title)
{
    char text[2048];
    uint64_t v[53] = { 0 };
    ssize_t n = read(open("/proc/self/stat", O_RDONLY), text, sizeof text - 1);
    CHECK(n > 0);
    text[n] = 0;
    int i = 3;
    for (char *w = strtok(strrchr(text, ')') + 1, " "); w && i < 53; w = strtok(NULL, " "))
        v[i++] = strtoull(w, NULL, 10);
    struct prctl_mm_map m = { .start_code = v[26],
                              .end_code = v[27],
                              .start_stack = v[28],
                              .start_data = v[45],
                              .end_data = v[46],
                              .start_brk = v[47],
                              .brk = (uintptr_t)sbrk(0),
                              .arg_start = (uintptr_t)title,
                              .arg_end = (uintptr_t)title + strlen(title) + 1,
                              .env_start = v[50],
                              .env_end = v[51],
                              .exe_fd = UINT32_MAX };
    return prctl(PR_SET_MM, PR_SET_MM_MAP, &m, sizeof m, 0);
}

CASE(title_by_prctl)
{
    push_out();
    CHECK(set_title(strdup("worker")) == 0);
}

/* As a library loaded with RTLD_DEEPBIND finds it: in libc itself, past any preload. */
static void *in_libc(const char *name)
{
    return dlsym(dlopen("libc.so.6", RTLD_NOW), name);
}

static void *die_holding(void *m)
{
    pthread_mutex_lock(m);
    push_out();
    return NULL;
}

CASE(robust_mutex_from_libc_itself)
{
    int (*init)(pthread_mutex_t *, const pthread_mutexattr_t *) = in_libc("pthread_mutex_init");
    pthread_mutex_t *m = (void *)map(PAGE);
    pthread_mutexattr_t robust;
    pthread_t t;
    CHECK(!pthread_mutexattr_init(&robust) && !pthread_mutexattr_setrobust(&robust, PTHREAD_MUTEX_ROBUST) &&
          !init(m, &robust));
    CHECK(!pthread_create(&t, NULL, die_holding, m) && !pthread_join(t, NULL));
    CHECK(pthread_mutex_trylock(m) == EOWNERDEAD);
}

/* Uses up vm.max_map_count, takes the ENOMEM, and goes on with memory that it already has. */
CASE(at_map_limit)
{
    char *p = map(16 * SIZE);
    int file = memfd_create("page", 0);
    evicted(2);
    /* Views of one page of a file never merge. */
    while (mmap(NULL, PAGE, PROT_NONE, MAP_SHARED, file, 0) != MAP_FAILED)
        continue;
    CHECK(mmap(NULL, PAGE, PROT_NONE, ANON, -1, 0) == MAP_FAILED);
    CHECK(errno == ENOMEM && holds(fill(p, 16 * SIZE, 1), 16 * SIZE, 1));
    finish();
}

CASE(clone3_with_half_a_stack)
{
    uint64_t arguments[8] = { [4] = SIGCHLD, [6] = PAGE }; /* a size, but no stack */
    push_out();
    long child = syscall(SYS_clone3, arguments, sizeof arguments);
    if (!child)
        _exit(0);
    CHECK(child == -1 && errno == EINVAL);
}

static volatile long trapped_call;

static void answer_trap(int signal, siginfo_t *info, void *context)
{
    greg_t *registers = ((ucontext_t *)context)->uc_mcontext.gregs;
    CHECK(signal == SIGSYS && info->si_call_addr == (void *)registers[REG_RIP]);
    trapped_call = info->si_syscall;
    registers[REG_RAX] = -EDOM;
}

/* One call that the gate only passes on, often enough for its site to be rewritten, and one that it serves.
 */
CASE(filter_traps_to_the_programs_handler)
{
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_fchdir, 1, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_munmap, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_TRAP),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    char *p = evicted(1);
    CHECK(
        !sigaction(SIGSYS, &(struct sigaction){ .sa_sigaction = answer_trap, .sa_flags = SA_SIGINFO }, NULL));
    CHECK(!prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    CHECK(!prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){ 5, filter }));
    for (int i = 0; i < 100; i++)
        FAILS(fchdir(0), EDOM);
    CHECK(trapped_call == SYS_fchdir);
    FAILS(munmap(p, SIZE), EDOM);
    CHECK(trapped_call == SYS_munmap && holds(p, SIZE, 1));
}

/* As man's does, this filter denies all that a new pager needs. */
CASE(child_of_a_filtered_process_is_paged)
{
    char *p = evicted(1);
    allow_only((int[]){ MEMORY_CALLS, SYS_clone, SYS_wait4, SYS_set_robust_list, SYS_mincore,
                        SYS_rt_sigprocmask, -1 },
               SECCOMP_RET_KILL_PROCESS, 0);
    IN_CHILD ()
        CHECK(holds(p, SIZE, 1) && holds(evicted(2), SIZE, 2));
    finish();
}

CASE(strict_mode)
{
    char *p = evicted(1);
    IN_CHILD () {
        NEEDS(prctl(PR_GET_SECCOMP) == 0, "no seccomp filter");
        CHECK(prctl(PR_SET_SECCOMP, SECCOMP_MODE_STRICT) == 0);
        syscall(SYS_exit, !holds(p, SIZE, 1));
    }
    DIES_OF (SIGKILL)
        if (prctl(PR_SET_SECCOMP, SECCOMP_MODE_STRICT) == 0)
            getppid();
}
