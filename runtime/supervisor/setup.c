#include "runtime/supervisor/setup.h"
#include "runtime/common/move_safety.h"
#include "runtime/supervisor/budget/pager_priority.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "runtime/base/shell.h"
#include "runtime/plugin/policy_load.h"
#include "runtime/policy/cache.h"
#include "runtime/stacks/unwinder.h"
#include "runtime/store/kinds.h"
#include "runtime/supervisor/members/callers.h"
#include "runtime/supervisor/members/policy_host.h"
#include "runtime/supervisor/plan/evict_path.h"
#include "runtime/supervisor/reporting/results.h"
#include "runtime/supervisor/state/recorder.h"
#include "runtime/supervisor/storage/storage.h"
#include "runtime/supervisor/system/rights.h"
#include "runtime/supervisor/system/shared_memory.h"

static void prepare_process(void)
{
    struct rlimit files;
    prctl(PR_SET_NAME, "memtide-run");
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    if (!getrlimit(RLIMIT_NOFILE, &files))
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){ files.rlim_max, files.rlim_max });
}

static void describe_command(char *const *words)
{
    for (size_t used = 0; *words && used < sizeof run.command; words++) {
        char *word = shell_quote(*words);
        used +=
            (size_t)snprintf(run.command + used, sizeof run.command - used, "%s%s", used ? " " : "", word);
        free(word);
    }
}

/* The limit on file size binds shared memory too. */
static uint32_t fit_ring(uint32_t events)
{
    enum { LEAST_EVENTS = 64 };
    struct rlimit size;
    while (!getrlimit(RLIMIT_FSIZE, &size) && events > LEAST_EVENTS &&
           sizeof(struct member_area) + events * sizeof(struct event) > size.rlim_cur)
        events /= 2;
    return events;
}

static bool has_permission(const struct run_settings *settings)
{
    int uffd = (int)syscall(SYS_userfaultfd, O_CLOEXEC);
    if (uffd >= 0)
        close(uffd);
    return !settings->unprivileged && (uffd >= 0 || rights_device() >= 0);
}

static void check_dirty_tracking(const struct run_settings *settings)
{
    run.sees_all_writes = settings->policy_uses & MEMTIDE_USES_DIRTY && has_permission(settings);
    if (settings->policy_uses & MEMTIDE_USES_DIRTY && !run.sees_all_writes)
        warn_user("without a permission, the policy hears only of writes to pages that are not mapped, so it "
                  "takes some dirty pages for clean; 'memtide doctor' prints the grant");
}

static int make_area(const struct plan *plan, struct error *error)
{
    run.area = mmap(NULL, sizeof *run.area, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (run.area == MAP_FAILED ||
        !shared_memory_create("memtide-counts", run.area, PAGE_BYTES, SHARED_TO_WRITE, &run.counts_file) ||
        !shared_memory_create("memtide-run", &run.area->settings, PAGE_BYTES, SHARED_TO_READ, &run.area_file))
        return error_set(error, "cannot make the run's shared memory: %s", strerror(errno));
    struct run_settings *settings = &run.area->settings;
    *settings = plan->settings;
    settings->ring_events = fit_ring(settings->ring_events);
    run.drivers_file = move_safety_open_drivers();
    if (evict_path_settle(settings, move_safety_read_drivers(run.drivers_file), plan->quiet, error))
        return -1;
    settings->hits = cache_policy_hits(run.policy);
    settings->policy_uses = (uint32_t)run.policy->uses;
    settings->policy_counts = policy_counter_count(run.policy) > 0;
    settings->idles_pagers = pager_priority_is_allowed();
    check_dirty_tracking(settings);
    settings->start_ns = clock_now_ns();
    if (cache_builtin(plan->options.policy) == run.policy)
        snprintf(settings->policy, sizeof settings->policy, "%s", plan->options.policy);
    snprintf(run.area->library, sizeof run.area->library, "%s", plan->library);
    return 0;
}

/* The program owns standard input and output, and every other descriptor that it inherits. */
static void drop_inherited(const int *kept, size_t count)
{
    close_all_but(kept, count);
    int nothing = open("/dev/null", O_RDONLY);
    dup2(nothing, STDIN_FILENO);
    close(nothing);
    dup2(STDERR_FILENO, STDOUT_FILENO);
    setvbuf(stdout, NULL, _IOLBF, 0);
}

static int open_parts(const struct plan *plan, const struct outputs *outputs, int socket, struct error *error)
{
    const int kept[] = { socket, outputs->log.descriptor, outputs->stats.descriptor, rights_device() };
    drop_inherited(kept, COUNT_OF(kept));
    /* Loading a plug-in runs its code, and the user may have written it. */
    if (!cache_builtin(plan->options.policy) || store_is_plug_in(plan->store.kind))
        rights_drop_capability();
    if (!(run.policy = policy_load(plan->options.policy, error)) || policy_host_prepare(error) ||
        (plan->settings.stack_period && unwinder_check(error)))
        return -1;
    return storage_open(&plan->store, kept, COUNT_OF(kept), error) || make_area(plan, error) ||
                   callers_listen(error) || governor_start(run.governor, error)
               ? -1
               : 0;
}

static int start_log(const struct plan *plan, int descriptor, struct error *error)
{
    char path[PATH_MAX];
    const char *policy = plan->options.policy;
    if (descriptor < 0)
        return 0;
    return recorder_start(descriptor, !run.area->settings.policy[0] && realpath(policy, path) ? path : policy,
                          error);
}

int setup_run(const struct plan *plan, int socket, struct error *error)
{
    const struct run_options *options = &plan->options;
    struct governor_options sources = {
        .capacity = options->capacity,
        .control = options->control,
        .schedule = options->schedule,
        .rent = options->rent,
        .target_stall = options->target_stall,
        .seed = plan->settings.seed,
        .quiet = plan->quiet,
    };
    struct outputs outputs;
    run.plan = plan;
    prepare_process();
    describe_command(plan->command);
    run.governor = governor_create(&sources, error);
    if (!run.governor)
        return -1;
    if (output_files_open(&outputs, plan, error) || open_parts(plan, &outputs, socket, error)) {
        output_files_abandon(&outputs);
        return -1;
    }
    output_files_commit(&outputs);
    results_start(&outputs.stats);
    return start_log(plan, outputs.log.descriptor, error);
}
