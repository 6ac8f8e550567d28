#include "runtime/supervisor/members.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "runtime/common/channel.h"
#include "runtime/common/sample_area.h"
#include "runtime/common/tasks.h"
#include "runtime/supervisor/answers.h"
#include "runtime/supervisor/orphans.h"
#include "runtime/supervisor/policy_host.h"
#include "runtime/supervisor/recorder.h"
#include "runtime/supervisor/shares.h"
#include "runtime/supervisor/storage.h"
#include "runtime/supervisor/tickets.h"
#include "runtime/supervisor/watches.h"

static uint64_t area_bytes(void)
{
    return sizeof(struct member_area) + run.area->settings.ring_events * sizeof(struct event);
}

static bool refresh(struct member *member)
{
    const struct member_area *area = member->area;
    if (area->published == member->published)
        return false;
    do {
        member->published = area->published;
        member->report = area->reports[member->published & 1];
        atomic_thread_fence(memory_order_acquire);
    } while (area->published != member->published);
    /* A program with a wild pointer can write here too. */
    member->report.events =
        min_u64(member->report.events, area->drained_events + run.area->settings.ring_events);
    member->progress_ns = run_time_ns();
    return true;
}

bool members_refresh(void)
{
    bool any = false;
    for (struct member *member = run.members; member; member = member->next)
        any |= refresh(member);
    return any;
}

void members_send(const struct member *member, struct message *message)
{
    channel_send(member->source.descriptor, message, NULL, 0);
}

void members_tend_store(void)
{
    uint64_t stored_pages = 0;
    for (const struct member *member = run.members; member; member = member->next)
        stored_pages += member->report.stored_pages;
    storage_tend(stored_pages);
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
    members_refresh();
    if (member->report.stored_pages)
        members_tend_store();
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
        orphans_add(member->uffd, member->pid, member->pager_thread);
    destroy(member);
    shares_divide();
}

/* False if there was no message, or the member has left. */
static bool take_message(struct member *member)
{
    struct message message;
    int descriptor, result = channel_receive(member->source.descriptor, &message, &descriptor, 1);
    if (!result)
        answers_serve(member, &message, descriptor);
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
    member->area = run_share_memory("memtide-member", area_bytes(), &descriptors[WELCOME_MEMBER]);
    if (!member->area)
        return -errno;
    if (settings->stack_period && !(member->samples = run_share_memory("memtide-samples", SAMPLE_AREA_BYTES,
                                                                       &descriptors[WELCOME_SAMPLES])))
        return -errno;
    if (!settings->policy[0] &&
        (descriptors[WELCOME_POLICY] = policy_host_start(run.policy, settings->seed)) < 0)
        return -errno;
    return 0;
}

static void enrol(struct member *member, const struct inheritance *inheritance, const char *name)
{
    static uint32_t last_process;
    struct watch *watch = watches_add(member->pid);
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
    member->share.hungry_until_ns = process.time_ns + 20 * NS_PER_MS;
    member->follow.checked_ns = process.time_ns;
    members_refresh();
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
    if (!answer.status && join->value[0] && !tickets_redeem(join->value[0], &inheritance))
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

static bool is_deserted(const struct member *member)
{
    enum { LEADER_AND_PAGER = 2 };
    struct task_facts leader;
    return tasks_look((uint32_t)member->pid, (uint32_t)member->pid, &leader) && leader.state == 'Z' &&
           leader.threads == LEADER_AND_PAGER;
}

bool members_end_deserted(void)
{
    bool any = false;
    for (struct member *member = run.members; member; member = member->next) {
        any |= member->leaves_by_thread_exit;
        if (member->leaves_by_thread_exit && is_deserted(member))
            members_send(member, &(struct message){ .kind = MESSAGE_QUIT, .value = { member->exit_status } });
    }
    return any;
}
