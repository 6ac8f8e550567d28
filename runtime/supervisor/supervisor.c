#include "runtime/supervisor/supervisor.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/wait.h>
#include <unistd.h>

#include "runtime/common/channel.h"
#include "runtime/supervisor/budget/shares.h"
#include "runtime/supervisor/members/listeners.h"
#include "runtime/supervisor/members/members.h"
#include "runtime/supervisor/members/unserved_memory.h"
#include "runtime/supervisor/plan/library_path.h"
#include "runtime/supervisor/reporting/results.h"
#include "runtime/supervisor/setup.h"
#include "runtime/supervisor/state/pending_forks.h"
#include "runtime/supervisor/storage/storage.h"
#include "runtime/supervisor/system/process_watch.h"
#include "runtime/supervisor/system/subprocess.h"
#include "runtime/supervisor/upkeep.h"

static struct source launcher = { .descriptor = -1 }, governor_source;
static bool finish_asked;
static enum program_end program_end;

static void on_launcher(struct source *source)
{
    struct message message;
    if (channel_receive(source->descriptor, &message, NULL, 0)) {
        /* A killed launcher takes its program along, as it would if they were one process. */
        loop_close(source);
        process_watch_kill(run.plan->first);
    } else {
        finish_asked = true;
        program_end = (enum program_end)message.value[0];
    }
}

static void on_governor(struct source *source)
{
    (void)source;
    shares_consult();
}

static void drain_sources(void)
{
    enum { MOST_STEPS = 4096 }; /* Processes that live on, and strangers, may never fall silent. */
    for (int steps = 0; steps < MOST_STEPS && loop_step(0); steps++) {
    }
}

static void conclude_if_due(void)
{
    if (finish_asked) {
        members_await_end(run.plan->first);
        drain_sources();
        struct message answer = { .value = { results_conclude(program_end) } };
        channel_send(launcher.descriptor, &answer, NULL, 0);
        loop_close(&launcher);
        finish_asked = false;
    } else if (launcher.descriptor < 0 && !process_watch_find(run.plan->first)) {
        drain_sources();
        results_conclude(run.plan->launcher ? END_NEVER_RAN : END_FAILURE);
    }
}

static bool is_empty(void)
{
    if (launcher.descriptor >= 0 || run.members || process_watch_any_but(0))
        return false;
    pending_forks_tend();
    return !pending_forks_any() && !unserved_memory_tend();
}

static bool is_over(void)
{
    if (!is_empty())
        return false;
    /* The announcement of an exec may still be waiting to be accepted. */
    drain_sources();
    return is_empty();
}

static void supervise(void)
{
    for (uint64_t tick_ns = 0; !is_over();) {
        uint64_t until_ns = min_u64(tick_ns, shares_next_ns());
        bool served = loop_step(until_ns == UINT64_MAX ? until_ns : excess_u64(until_ns, run_time_ns()));
        uint64_t now_ns = run_time_ns();
        if (now_ns >= shares_next_ns()) {
            shares_consult();
            served = true;
        }
        if (now_ns >= tick_ns) {
            uint64_t wait_ns = upkeep_tick();
            tick_ns = wait_ns == UINT64_MAX ? wait_ns : now_ns + wait_ns;
        } else if (served) {
            tick_ns = min_u64(tick_ns, now_ns + TICK_NS);
        }
        conclude_if_due();
    }
}

static void detach(void)
{
    static const int ignored[] = { SIGINT, SIGQUIT, SIGHUP, SIGTERM, SIGCHLD };
    for (size_t i = 0; i < COUNT_OF(ignored); i++)
        signal(ignored[i], SIG_IGN);
    setsid();
}

static _Noreturn void become_supervisor(const struct plan *plan, int socket)
{
    struct error error;
    if (setup_run(plan, socket, &error)) {
        warn_user("%s", error.text);
        _exit(EXIT_OWN_FAILURE);
    }
    detach();
    struct message ready = { .kind = MESSAGE_ANSWER };
    if (plan->launcher) {
        launcher = (struct source){ socket, on_launcher };
        loop_add(&launcher);
    }
    process_watch_add(plan->first);
    governor_source = (struct source){ governor_descriptor(run.governor), on_governor };
    if (governor_source.descriptor >= 0)
        loop_add(&governor_source);
    shares_consult();
    channel_send(socket, &ready, NULL, 0);
    supervise();
    results_close();
    listeners_close();
    library_path_remove_copy();
    storage_close();
    subprocess_await_all();
    _exit(0);
}

static int make_address(struct run_address *address)
{
    unsigned char *characters = (unsigned char *)address;
    if (getrandom(address, sizeof *address, 0) != sizeof *address)
        return -1;
    for (size_t i = 0; i < sizeof *address; i++)
        characters[i] = (unsigned char)"0123456789abcdef"[characters[i] % 16];
    address->end = 0;
    return 0;
}

int supervisor_prepare(struct plan *plan, struct error *error)
{
    if (make_address(&plan->address))
        return error_set(error, "cannot name the run: %s", strerror(errno));
    return library_path_prepare(plan, error);
}

int supervisor_start(const struct plan *plan, struct supervisor *supervisor)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) || (supervisor->pid = fork()) < 0) {
        warn_user("cannot start the run's supervisor: %s", strerror(errno));
        library_path_remove_copy();
        return -1;
    }
    close(ends[supervisor->pid ? 1 : 0]);
    if (!supervisor->pid)
        become_supervisor(plan, ends[1]);
    supervisor->socket = ends[0];
    struct message ready;
    if (!channel_receive(supervisor->socket, &ready, NULL, 0))
        return 0;
    int status = 0;
    library_path_remove_copy();
    waitpid(supervisor->pid, &status, 0);
    if (WIFSIGNALED(status))
        warn_user("the supervisor died while it loaded the policy and the store: %s",
                  strsignal(WTERMSIG(status)));
    return -1;
}
