#include "runtime/supervisor/members/members.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "runtime/common/channel.h"
#include "runtime/common/sample_area.h"
#include "runtime/common/tasks.h"
#include "runtime/supervisor/budget/shares.h"
#include "runtime/supervisor/members/policy_host.h"
#include "runtime/supervisor/members/requests.h"
#include "runtime/supervisor/members/unserved_memory.h"
#include "runtime/supervisor/state/pending_forks.h"
#include "runtime/supervisor/state/recorder.h"
#include "runtime/supervisor/state/reports.h"
#include "runtime/supervisor/storage/storage.h"
#include "runtime/supervisor/system/process_watch.h"
#include "runtime/supervisor/system/shared_memory.h"

static uint64_t area_bytes(void)
{
    return sizeof(struct member_area) + run.area->settings.ring_events * sizeof(struct event);
}

static void destroy(struct member *member)
{
    if (member->area)
        munmap(member->area, area_bytes());
    if (member->samples)
        munmap(member->samples, SAMPLE_AREA_BYTES);
    extents_release_all(&member->holdings);
    loop_close(&member->source);
    free(member);
}

static void leave(struct member *member)
{
    reports_refresh();
    if (member->report.stored_pages)
        reports_tend_store();
    recorder_end(member);
    counters_add(&run.totals.counters, &member->report.counters);
    struct member **link = &run.members;
    while (*link != member)
        link = &(*link)->next;
    *link = member->next;
    run.area->members--;
    run.area->resident_pages -= member->area->charged_pages;
    run.area->paged_pages -= member->area->paged_pages;
    if (member->uffd >= 0)
        unserved_memory_add(member->uffd, member->pid, member->pager_thread);
    destroy(member);
    shares_divide();
}

/* False if there was no message, or the member has left. */
static bool take_message(struct member *member)
{
    struct message message;
    int descriptor, result = channel_receive(member->source.descriptor, &message, &descriptor, 1);
    if (!result)
        requests_serve(member, &message, descriptor);
    else if (result != -EAGAIN)
        leave(member);
    return !result;
}

static void on_message(struct source *source)
{
    take_message((struct member *)source);
}

/* An exec's new pager can be heard before the end of the old one. */
static void finish_predecessor(pid_t pid)
{
    struct member *member = run.members;
    while (member && member->pid != pid)
        member = member->next;
    while (member && take_message(member)) {
    }
}

/* Lets a pager have a userfaultfd after it has dropped root. */
static int device(void)
{
    static int descriptor = INT32_MIN;
    if (descriptor == INT32_MIN)
        descriptor = open("/dev/userfaultfd", O_RDWR | O_CLOEXEC);
    return descriptor;
}

static int equip(struct member *member, int descriptors[WELCOME_DESCRIPTORS])
{
    const struct run_settings *settings = &run.area->settings;
    member->area = shared_memory_create("memtide-member", area_bytes(), &descriptors[WELCOME_MEMBER]);
    if (!member->area)
        return -errno;
    if (settings->stack_period && !(member->samples = shared_memory_create(
                                        "memtide-samples", SAMPLE_AREA_BYTES, &descriptors[WELCOME_SAMPLES])))
        return -errno;
    if (!settings->policy[0] &&
        (descriptors[WELCOME_POLICY] = policy_host_start(run.policy, settings->seed)) < 0)
        return -errno;
    return 0;
}

static void enrol(struct member *member, const struct inheritance *inheritance, const char *name)
{
    static uint32_t last_process;
    struct process_watch *watch = process_watch_add(member->pid);
    struct log_process process = { run_time_ns(),         ++last_process, inheritance->parent,
                                   (uint32_t)member->pid, ORIGIN_FORK,    name };
    if (!inheritance->parent) {
        process.parent = watch ? watch->parent : 0;
        process.origin = last_process == 1 ? ORIGIN_FIRST : ORIGIN_SPAWN;
    }
    if (watch && watch->counted)
        process.origin = ORIGIN_EXEC;
    if (watch)
        watch->counted = true;
    run.totals.processes += process.origin != ORIGIN_EXEC;
    run.first_joined = true;
    member->process = last_process;
    member->area->charged_pages = inheritance->charged_pages;
    member->share.active_until_ns = process.time_ns + 20 * NS_PER_MS;
    member->priority.checked_ns = process.time_ns;
    reports_refresh();
    recorder_begin(member, &process);
    member->next = run.members;
    run.members = member;
    run.area->members++;
    loop_add(&member->source);
    shares_divide();
}

void members_join(int socket, pid_t pid, const struct message *join)
{
    finish_predecessor(pid);
    struct member *member = must_allocate(1, sizeof *member);
    *member = (struct member){ .source = { socket, on_message }, .pid = pid, .uffd = -1 };
    member->pager_thread = join->value[1] == (uint64_t)pid ? (pid_t)join->value[2] : 0;
    int descriptors[WELCOME_DESCRIPTORS] = {
        [WELCOME_RUN] = run.area_file, [WELCOME_MEMBER] = -1, [WELCOME_STORE] = storage_descriptor(),
        [WELCOME_DEVICE] = device(),   [WELCOME_POLICY] = -1, [WELCOME_SAMPLES] = -1,
    };
    struct inheritance inheritance = { 0 };
    struct message answer = { .status =
                                  join->value[3] == PROTOCOL_VERSION ? equip(member, descriptors) : -EPROTO };
    if (!answer.status && join->value[0] && !pending_forks_take(join->value[0], &inheritance))
        answer.status = -ETIMEDOUT;
    member->holdings = inheritance.holdings;
    if (!answer.status)
        enrol(member, &inheritance, join->text);
    answer.value[0] = member->process;
    answer.value[1] = !run.plan->launcher && pid == run.plan->first;
    channel_send(socket, &answer, descriptors, answer.status ? 0 : WELCOME_DESCRIPTORS);
    close(descriptors[WELCOME_MEMBER]);
    close(descriptors[WELCOME_POLICY]);
    close(descriptors[WELCOME_SAMPLES]);
    if (answer.status)
        destroy(member);
}

static bool has_only_pager(const struct member *member)
{
    enum { LEADER_AND_PAGER = 2 };
    struct task_facts leader;
    return tasks_look((uint32_t)member->pid, (uint32_t)member->pid, &leader) && leader.state == 'Z' &&
           leader.threads == LEADER_AND_PAGER;
}

bool members_end_threadless(void)
{
    bool any = false;
    for (struct member *member = run.members; member; member = member->next) {
        any |= member->leaves_by_thread_exit;
        if (member->leaves_by_thread_exit && has_only_pager(member))
            member_send(member, &(struct message){ .kind = MESSAGE_QUIT, .value = { member->exit_status } });
    }
    return any;
}
