#include "runtime/pager/pager.h"

#include <linux/close_range.h>
#include <poll.h>
#include <sched.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/uio.h>

#include "runtime/base/error.h"
#include "runtime/pager/backing.h"
#include "runtime/pager/budget.h"
#include "runtime/pager/chase.h"
#include "runtime/pager/clone.h"
#include "runtime/pager/detach.h"
#include "runtime/pager/engine.h"
#include "runtime/pager/evict.h"
#include "runtime/pager/fault.h"
#include "runtime/pager/inherit.h"
#include "runtime/pager/journal.h"
#include "runtime/pager/link.h"
#include "runtime/pager/mapping.h"
#include "runtime/pager/pages.h"
#include "runtime/pager/progress.h"
#include "runtime/pager/request.h"
#include "runtime/pager/resident.h"
#include "runtime/pager/service.h"
#include "runtime/pager/shelf.h"
#include "runtime/pager/sys.h"
#include "runtime/pager/validate.h"

enum { STACK_BYTES = 128 << 10, NEEDED_DESCRIPTORS = 32 };

/* Under a stream of faults the pager never sleeps, and must look now and then for the supervisor's end. */
enum { FAULTS_BETWEEN_POLLS = 1024 };

static _Alignas(64) char stack[STACK_BYTES];

/* Compiled code reads the stack protector's value through the thread pointer, and nothing else. */
static _Alignas(64) void *thread_block[16];

static struct {
    enum pager_origin origin;
    uint64_t ticket;
    const char *failure;
    long error;
    _Atomic uint32_t ready;
} launch;

static long thread;

static const char *set_up(void)
{
    if ((launch.error = sys_call(SYS_close_range, 0, UINT32_MAX, CLOSE_RANGE_UNSHARE)))
        return "cannot give the pager descriptors of its own; memtide needs Linux 5.15 or later";
    sys_call(SYS_chdir, "/");
    if ((launch.error = link_join(launch.ticket)))
        return "cannot reach the run that this process belongs to";
    if ((launch.error = uffd_open(run_link.descriptors[WELCOME_DEVICE])))
        return "this process cannot get a userfaultfd; see 'memtide doctor'";
    link_tell(&(struct message){ .kind = MESSAGE_GUARD }, uffd_descriptor());
    sys_call(SYS_close, run_link.descriptors[WELCOME_DEVICE]);
    sys_call(SYS_prctl, PR_SET_NAME, "memtide");
    if ((launch.error = shelf_arm()))
        return "cannot map the pager's region";
    request_start();
    chase_start();
    detach_start();
    backing_start();
    budget_start();
    journal_start();
    journal_note_modules();
    engine_drain();
    if (launch.origin == PAGER_AFTER_FORK)
        mapping_enter_child();
    if ((launch.error = inherit_take_over()))
        return "cannot page the memory that this process inherited";
    resident_commit();
    budget_obeyed();
    return NULL;
}

static void await_work(uint64_t until_ns)
{
    struct pollfd sources[] = { { .fd = uffd_descriptor(), .events = POLLIN },
                                { .fd = run_link.socket, .events = POLLIN } };
    uint64_t wait_ns = until_ns == UINT64_MAX ? 0 : excess_u64(until_ns, link_time_ns());
    struct timespec wait = { (time_t)(wait_ns / NS_PER_SECOND), (long)(wait_ns % NS_PER_SECOND) };
    if (sys_call(SYS_ppoll, sources, COUNT_OF(sources), until_ns == UINT64_MAX ? NULL : &wait) == -EINVAL) {
        /* poll refuses more descriptors than the program's limit allows, and select does not. */
        uint64_t readable = 1ULL << sources[0].fd | 1ULL << sources[1].fd;
        if (sys_call(SYS_pselect6, 64, &readable, 0, 0, until_ns == UINT64_MAX ? NULL : &wait) > 0)
            sources[1].revents = (short)(readable >> sources[1].fd & 1);
    }
    if (sources[1].revents)
        link_listen();
}

/* What no thread is waiting for. */
static void do_chores(void)
{
    uint64_t resident = pages_resident();
    journal_begin(0);
    bool wrote = evict_write_behind(resident_limit_pages());
    evict_retry_if_due();
    /* No fit here: it would park the page that a thread has just been given, at a time left to chance. */
    if (wrote || pages_resident() != resident) {
        budget_settle();
        journal_publish();
    }
    bool resized = budget_has_news();
    resident_obey();
    if (resized && pages_resident() > budget_share_pages()) {
        /* The threads that pages are held for may be asleep. */
        progress_reset();
        evict_spare(NO_PAGE);
        evict_hasten_retry();
        budget_settle();
        journal_publish();
    }
    validate_pager();
}

static void serve_for_ever(void)
{
    bool waited = false;
    for (uint32_t served = 0;;) {
        struct fault fault;
        do_chores();
        if (!uffd_next_fault(&fault)) {
            await_work(budget_has_news() ? 0 : evict_next_retry_ns());
            waited = true;
        } else if (!request_is_doorbell(fault.address)) {
            if (waited)
                chase_thread(fault.thread);
            waited = false;
            fault_serve(&fault);
            if (++served % FAULTS_BETWEEN_POLLS == 0)
                await_work(0);
        } else if (!service_answer(&fault)) {
            return;
        }
    }
}

static int pager_main(void *unused)
{
    (void)unused;
    const char *failure = launch.failure = set_up();
    launch.ready = true;
    sys_wake(&launch.ready);
    if (!failure)
        serve_for_ever();
    return 0;
}

void pager_give_up(const char *failure, const char *cause)
{
    const char *words[] = { "memtide: ", failure, cause ? " (" : "", cause ? cause : "",
                            cause ? ")\n" : "\n" };
    struct iovec parts[COUNT_OF(words)];
    for (size_t i = 0; i < COUNT_OF(words); i++)
        parts[i] = (struct iovec){ (void *)words[i], strlen(words[i]) };
    sys_call(SYS_writev, 2, parts, COUNT_OF(parts));
    for (;;)
        sys_call(SYS_exit_group, EXIT_OWN_FAILURE);
}

/* The pager's thread and descriptors are not the program's, so its soft limits are lifted meanwhile. */
static bool lift_limit(int resource, rlim_t needed, struct rlimit *old)
{
    return sys_call(SYS_getrlimit, resource, old) == 0 && old->rlim_cur < needed &&
           sys_call(SYS_setrlimit, resource, (&(struct rlimit){ old->rlim_max, old->rlim_max })) == 0;
}

static long spawn_thread(void)
{
    /* A tracer that held the pager while it read the program's memory would wait for itself. */
    long flags = CLONE_VM | CLONE_FILES | CLONE_SIGHAND | CLONE_THREAD | CLONE_SETTLS | CLONE_UNTRACED;
    thread_block[0] = thread_block;
    long result = clone_raw(pager_main, stack + sizeof stack, flags, NULL, NULL, thread_block, NULL);
    struct rlimit old = { 0 };
    if (result == -EAGAIN && lift_limit(RLIMIT_NPROC, RLIM_INFINITY, &old)) {
        result = clone_raw(pager_main, stack + sizeof stack, flags, NULL, NULL, thread_block, NULL);
        sys_call(SYS_setrlimit, RLIMIT_NPROC, &old);
    }
    return result;
}

void pager_start(enum pager_origin origin, uint64_t ticket)
{
    struct rlimit old = { 0 };
    bool lifted = lift_limit(RLIMIT_NOFILE, NEEDED_DESCRIPTORS, &old);
    launch.origin = origin;
    launch.ticket = ticket;
    launch.ready = false;
    thread = spawn_thread();
    if (thread < 0)
        pager_give_up("cannot start the pager's thread", strerrordesc_np((int)-thread));
    while (!launch.ready)
        sys_wait_while(&launch.ready, false);
    if (launch.failure)
        pager_give_up(launch.failure, strerrordesc_np((int)-launch.error));
    if (lifted)
        sys_call(SYS_setrlimit, RLIMIT_NOFILE, &old);
}

void pager_await_end(void)
{
    while (sys_call(SYS_tgkill, run_link.pid, thread, 0) == 0)
        sys_call(SYS_nanosleep, &(struct timespec){ .tv_nsec = 50 * NS_PER_US });
}
