#include "runtime/supervisor/members/members.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "runtime/common/channel.h"
#include "runtime/common/sample_area.h"
#include "runtime/supervisor/budget/pager_priority.h"
#include "runtime/supervisor/budget/shares.h"
#include "runtime/supervisor/members/policy_host.h"
#include "runtime/supervisor/members/requests.h"
#include "runtime/supervisor/members/unserved_memory.h"
#include "runtime/supervisor/state/pending_forks.h"
#include "runtime/supervisor/state/recorder.h"
#include "runtime/supervisor/state/reports.h"
#include "runtime/supervisor/storage/storage.h"
#include "runtime/supervisor/system/process_handle.h"
#include "runtime/supervisor/system/process_watch.h"
#include "runtime/supervisor/system/rights.h"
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
    close(member->pager_handle);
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
        unserved_memory_add(member);
    destroy(member);
    shares_divide();
}

/* The kernel has killed the program with it. All of a pid namespace dies with its init, and that is no news.
 */
static void note_death(const struct member *member)
{
    if (!member->same_ids)
        return;
    warn_user("the pager of process %d has died, so the process is killed", member->pid);
    process_watch_kill(member->pid);
    run.failed |= member->pid == run.plan->first;
}

/* False if there was no message, or the member has left. */
static bool take_message(struct member *member)
{
    struct message message;
    int descriptor, result = channel_receive(member->source.descriptor, &message, &descriptor, 1);
    if (!result && !requests_serve(member, &message, descriptor))
        result = -EPROTO;
    if (result == -EPROTO) {
        warn_user("process %d sent what no pager would, so it is put out of the run", member->pid);
        run.failed = true;
    } else if (result && result != -EAGAIN && !member->said_goodbye) {
        note_death(member);
    }
    if (result && result != -EAGAIN)
        leave(member);
    return !result;
}

static void on_message(struct source *source)
{
    take_message((struct member *)source);
}

/* The pager notices a moment later than the program's parent, or its next pager. */
void members_await_end(pid_t pid)
{
    enum { PATIENCE_MS = 2000, MOST_MESSAGES = 65536 }; /* more than a socket holds */
    uint64_t until_ns = run_time_ns() + PATIENCE_MS * NS_PER_MS;
    for (int count = 0; count < MOST_MESSAGES; count++) {
        struct member *member = run.members;
        while (member && (member->pid != pid || member->outlives_program))
            member = member->next;
        if (!member)
            return;
        if (!count) {
            pager_priority_restore(member);
            if (!atomic_exchange(&member->area->poked, true))
                member_send(member, &(struct message){ .kind = MESSAGE_POKE });
        }
        int wait_ms = (int)(excess_u64(until_ns, run_time_ns()) / NS_PER_MS);
        if (poll(&(struct pollfd){ .fd = member->source.descriptor, .events = POLLIN }, 1, wait_ms) != 1)
            return;
        take_message(member);
    }
}

/* False with errno set. */
static bool equip(struct member *member, int descriptors[WELCOME_DESCRIPTORS])
{
    const struct run_settings *settings = &run.area->settings;
    struct stat facts;
    member->area = shared_memory_create("memtide-member", NULL, area_bytes(), SHARED_TO_WRITE,
                                        &descriptors[WELCOME_MEMBER]);
    if (!member->area || fstat(descriptors[WELCOME_MEMBER], &facts))
        return false;
    member->area_inode = facts.st_ino;
    if (settings->stack_period &&
        !(member->samples = shared_memory_create("memtide-samples", NULL, SAMPLE_AREA_BYTES, SHARED_TO_WRITE,
                                                 &descriptors[WELCOME_SAMPLES])))
        return false;
    if (!settings->policy[0] &&
        (descriptors[WELCOME_POLICY] = policy_host_start(run.policy, settings->seed)) < 0)
        return false;
    return true;
}

static void enrol(struct member *member, const struct inheritance *inheritance, const char *name)
{
    struct process_watch *watch = process_watch_add(member->pid);
    struct log_process process = { run_time_ns(),         ++run.last_process, inheritance->parent,
                                   (uint32_t)member->pid, ORIGIN_FORK,        name };
    if (!inheritance->parent) {
        process.parent = watch ? watch->parent : 0;
        process.origin = run.last_process == 1 ? ORIGIN_FIRST : ORIGIN_SPAWN;
    }
    if (watch && watch->counted)
        process.origin = ORIGIN_EXEC;
    if (watch) {
        watch->counted = true;
        watch->on_end = NULL;
    }
    run.totals.processes += process.origin != ORIGIN_EXEC;
    run.first_joined = true;
    member->process = run.last_process;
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

/* A process has two for a moment, when a new pager takes over from an old one. */
static bool has_too_many(pid_t pager_pid)
{
    enum { MOST_MEMBERS_OF_A_PROCESS = 4 };
    int count = 0;
    for (const struct member *member = run.members; member; member = member->next)
        count += member->pager_pid == pager_pid;
    return count >= MOST_MEMBERS_OF_A_PROCESS;
}

static int identify(struct member *member, const struct message *join)
{
    if (join->value[3] != PROTOCOL_VERSION)
        return -EPROTO;
    if (has_too_many(member->pager_pid))
        return -EUSERS;
    if ((member->pager_handle = process_handle_open(member->pager_pid)) < 0)
        return -errno;
    if (!process_handle_peer_may_live(member->source.descriptor))
        return -ESRCH;
    member->same_ids = join->value[1] == (uint64_t)member->pid;
    return 0;
}

static int admit(struct member *member, const struct message *join, int descriptors[WELCOME_DESCRIPTORS])
{
    struct inheritance inheritance = { 0 };
    int result = identify(member, join);
    if (result)
        return result;
    if (!equip(member, descriptors))
        return -errno;
    if (join->value[0] && !pending_forks_take(join->value[0], &inheritance))
        return -ETIMEDOUT;
    member->holdings = inheritance.holdings;
    enrol(member, &inheritance, join->text);
    return 0;
}

void members_join(int socket, pid_t pid, pid_t pager_pid, const struct message *join)
{
    members_await_end(pid);
    struct member *member = must_allocate(1, sizeof *member);
    *member = (struct member){
        .source = { socket, on_message }, .pid = pid, .pager_pid = pager_pid, .pager_handle = -1, .uffd = -1
    };
    int descriptors[WELCOME_DESCRIPTORS] = {
        [WELCOME_RUN] = run.area_file,
        [WELCOME_MEMBER] = -1,
        [WELCOME_STORE] = storage_descriptor(),
        [WELCOME_DEVICE] = rights_device(),
        [WELCOME_POLICY] = -1,
        [WELCOME_SAMPLES] = -1,
        [WELCOME_COUNTS] = run.counts_file,
        [WELCOME_DRIVERS] = run.drivers_file,
    };
    struct message answer = { .status = admit(member, join, descriptors) };
    answer.value[0] = member->process;
    answer.value[1] = !run.plan->launcher && pid == run.plan->first;
    channel_send(socket, &answer, descriptors, answer.status ? 0 : WELCOME_DESCRIPTORS);
    close(descriptors[WELCOME_MEMBER]);
    close(descriptors[WELCOME_POLICY]);
    close(descriptors[WELCOME_SAMPLES]);
    if (answer.status)
        destroy(member);
}
