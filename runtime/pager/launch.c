/* Three steps lead there:
 *
 * 1. A short-lived thread takes a table of descriptors of its own, and connects to the supervisor. So the
 *    kernel vouches for the program's pid, and the program needs no free descriptor.
 * 2. It starts a short-lived process, which starts the pager and exits. The pager passes to init.
 * 3. The pager joins the run, and takes over the memory.
 *
 * None of them is traced: a tracer that held the pager while it read the program would wait for itself. */
#include "runtime/pager/launch.h"

#include <linux/close_range.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include "runtime/os/sys.h"
#include "runtime/pager/actions.h"
#include "runtime/pager/errands.h"
#include "runtime/pager/inherit.h"
#include "runtime/pager/lifetime.h"
#include "runtime/pager/loop.h"
#include "runtime/pager/rights.h"
#include "runtime/transfer/frames.h"
#include "runtime/x86_64/context.h"
#include "runtime/x86_64/spawn.h"

enum { PAGER_STACK_BYTES = 128 << 10, STEP_STACK_BYTES = 4 << 10, NEEDED_DESCRIPTORS = 32 };
enum { SHARING = CLONE_VM | CLONE_FILES | CLONE_UNTRACED };

/* The kernel writes ENDED when the pager exits. */
enum progress_of_launch { ENDED, STARTING, READY };

struct launch {
    struct pager *pager;
    enum pager_origin origin;
    uint64_t ticket;
    struct launch_failure failure;
    _Alignas(16) char thread_stack[STEP_STACK_BYTES], middle_stack[STEP_STACK_BYTES];
};

static _Atomic uint32_t progress;
static _Alignas(64) char pager_stack[PAGER_STACK_BYTES];

static void announce(enum progress_of_launch news)
{
    progress = news;
    sys_call(SYS_futex, &progress, FUTEX_WAKE, 1);
}

/* Gives the old limit. */
static struct rlimit lift_limit(int resource, rlim_t needed)
{
    struct rlimit old = { RLIM_INFINITY, RLIM_INFINITY };
    if (sys_call(SYS_prlimit64, 0, resource, NULL, &old) == 0 && old.rlim_cur < min_u64(needed, old.rlim_max))
        sys_call(SYS_prlimit64, 0, resource, (&(struct rlimit){ old.rlim_max, old.rlim_max }));
    return old;
}

static void restore_limit(int resource, rlim_t needed, const struct rlimit *old)
{
    if (old->rlim_cur < min_u64(needed, old->rlim_max))
        sys_call(SYS_prlimit64, 0, resource, old);
}

/* The program's soft limits, process group, folder and handlers are meant for the program. */
static void stand_apart(void)
{
    static const int resources[] = { RLIMIT_AS, RLIMIT_DATA, RLIMIT_NOFILE, RLIMIT_CPU, RLIMIT_MEMLOCK };
    for (size_t i = 0; i < COUNT_OF(resources); i++)
        lift_limit(resources[i], RLIM_INFINITY);
    sys_call(SYS_prlimit64, 0, RLIMIT_CORE, &(struct rlimit){ 0 });
    sys_call(SYS_setpgid, 0, 0);
    sys_call(SYS_chdir, "/");
    uint64_t last_signal = (uint64_t)1 << (LINK_LAST_SIGNAL - 1);
    sys_call(SYS_rt_sigaction, LINK_LAST_SIGNAL, &(struct signal_action){ 0 }, NULL, sizeof last_signal);
    sys_call(SYS_rt_sigprocmask, SIG_UNBLOCK, &last_signal, NULL, sizeof last_signal);
}

static const char *set_up(const struct launch *launch, long *error)
{
    struct pager *pager = launch->pager;
    pager->pid = sys_call(SYS_getpid);
    stand_apart();
    if ((*error = link_join(&pager->link, launch->ticket)))
        return "cannot reach the run that this process belongs to";
    sys_call(SYS_prctl, PR_SET_NAME, "memtide-pager");
    if ((*error = actions_connect(pager)))
        return "this process cannot get a userfaultfd; see 'memtide doctor'";
    link_tell(&pager->link, &(struct message){ .kind = MESSAGE_GUARD }, pager->transfer.uffd);
    if ((*error = lifetime_start(pager)))
        return "cannot tie this process to its pager";
    if ((*error = request_start(&pager->mailbox, pager->transfer.uffd)) ||
        (*error = frames_arm(&pager->transfer)) || (*error = errands_start(pager)))
        return "cannot map the pager's region";
    waker_init(&pager->waker, pager->transfer.uffd, &pager->affinity);
    actions_start_sampling(pager);
    if ((*error = inherit_take_over(pager, launch->origin == PAGER_AFTER_FORK)))
        return "cannot page the memory that this process inherited";
    loop_commit(pager);
    budget_obeyed(&pager->budget);
    rights_start(pager);
    return NULL;
}

static int pager_main(void *argument)
{
    struct launch *launch = argument;
    struct pager *pager = launch->pager;
    pager->lifetime.tripwire[0] = pager->lifetime.tripwire[1] = -1;
    launch->failure.text = set_up(launch, &launch->failure.error);
    if (launch->failure.text)
        lifetime_end(pager);
    announce(READY);
    loop_run(pager);
}

static int start_pager(void *argument)
{
    struct launch *launch = argument;
    long pid = spawn_task(pager_main, pager_stack + sizeof pager_stack, SHARING | CLONE_CHILD_CLEARTID,
                          launch, &progress, SYS_MARK);
    if (pid < 0) {
        launch->failure = (struct launch_failure){ "cannot start the pager's process", pid };
        announce(ENDED);
    }
    return 0;
}

/* A process that adopts orphans would get the pager back as an ordinary child, and wait for it. A child
 * with no exit signal is one that a plain wait does not see. */
static bool adopts_orphans(const struct link *link)
{
    int subreaper = 0;
    sys_call(SYS_prctl, PR_GET_CHILD_SUBREAPER, &subreaper);
    return subreaper || link->pid == 1;
}

static const char *open_and_start(struct launch *launch, long *error)
{
    struct link *link = &launch->pager->link;
    if ((*error = sys_call(SYS_close_range, 0, UINT32_MAX, CLOSE_RANGE_UNSHARE)))
        return "cannot give the pager descriptors of its own";
    if ((*error = link->socket = channel_connect(link->address.name)) < 0 ||
        (*error = link->program = (int)sys_call(SYS_pidfd_open, link->pid)) < 0)
        return "cannot reach the run that this process belongs to";
    if (adopts_orphans(link)) {
        start_pager(launch);
        return NULL;
    }
    *error =
        spawn_task(start_pager, launch->middle_stack + STEP_STACK_BYTES, SHARING, launch, NULL, SYS_MARK);
    if (*error < 0)
        return "cannot start the pager's process";
    sys_call(SYS_wait4, *error, NULL, __WCLONE);
    return NULL;
}

static int first_step(void *argument)
{
    struct launch *launch = argument;
    struct launch_failure failure = { 0 };
    failure.text = open_and_start(launch, &failure.error);
    if (failure.text) {
        launch->failure = failure;
        announce(ENDED);
    }
    return 0;
}

struct launch_failure launch_pager(struct pager *pager, enum pager_origin origin, uint64_t ticket)
{
    struct launch launch;
    launch.pager = pager;
    launch.origin = origin;
    launch.ticket = ticket;
    launch.failure = (struct launch_failure){ "", 0 };
    pager->link.pid = sys_call(SYS_getpid);
    progress = STARTING;
    struct rlimit files = lift_limit(RLIMIT_NOFILE, NEEDED_DESCRIPTORS),
                  tasks = lift_limit(RLIMIT_NPROC, RLIM_INFINITY);
    long thread = spawn_task(first_step, launch.thread_stack + STEP_STACK_BYTES,
                             SHARING | CLONE_SIGHAND | CLONE_THREAD, &launch, NULL, SYS_MARK);
    if (thread < 0)
        return (struct launch_failure){ "cannot start the pager's process", thread };
    /* A pager that must end the program asks with a signal, which is blocked here. */
    for (struct timespec pause = clock_span(50 * NS_PER_MS); progress == STARTING && !pager->link.must_quit;)
        sys_call(SYS_futex, &progress, FUTEX_WAIT, STARTING, &pause);
    /* Some calls are only for a process with one thread. */
    while (sys_call(SYS_tgkill, pager->link.pid, thread, 0) == 0)
        sys_call(SYS_nanosleep, &(struct timespec){ .tv_nsec = 10 * NS_PER_US });
    restore_limit(RLIMIT_NOFILE, NEEDED_DESCRIPTORS, &files);
    restore_limit(RLIMIT_NPROC, RLIM_INFINITY, &tasks);
    /* Under Yama, the pager needs this to read a thread's registers. */
    if (progress == READY && pager->link.samples)
        sys_call(SYS_prctl, PR_SET_PTRACER, pager->pid);
    return launch.failure;
}

/* Whoever waits for the process expects its files to be unmapped by then, its executable among them. */
long launch_dismiss_pager(struct pager *pager, uint32_t thread, enum request_kind kind)
{
    long answer = 0, handle = sys_call(SYS_pidfd_open, pager->pid);
    request_submit(&pager->mailbox, thread, REQUEST(kind, 0), &answer);
    if (handle >= 0)
        while (sys_call(SYS_ppoll, (&(struct pollfd){ .fd = (int)handle, .events = POLLIN }), 1) == -EINTR) {
        }
    sys_call(SYS_close, handle);
    while (progress == READY)
        sys_call(SYS_futex, &progress, FUTEX_WAIT, READY);
    return answer;
}
