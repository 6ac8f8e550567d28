#include "runtime/supervisor/members/callers.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "runtime/common/channel.h"
#include "runtime/common/program.h"
#include "runtime/supervisor/budget/shares.h"
#include "runtime/supervisor/members/listeners.h"
#include "runtime/supervisor/members/members.h"
#include "runtime/supervisor/members/requests.h"
#include "runtime/supervisor/reporting/status_reply.h"
#include "runtime/supervisor/system/interrupt.h"
#include "runtime/supervisor/system/process_watch.h"

#define PATIENCE_NS (5 * NS_PER_SECOND)

/* Those of the run's own processes wait only between two system calls, but there may be many on a busy
 * machine. */
enum { MOST_OUTSIDE_CALLERS = 64, MOST_CALLERS = 1024 };

/* When there are too many, the oldest of the lowest rank goes. */
enum rank {
    RANK_STRANGER,
    RANK_OWNER,   /* the run's user or root, who has said nothing yet */
    RANK_TOOL,    /* the same, once admitted. No time limit from here on */
    RANK_PROCESS, /* of the run, which may have been stopped before it could speak */
};

struct caller {
    struct source source;
    struct caller *next; /* an older one */
    struct ucred identity;
    uint64_t deadline_ns;
    bool is_tool;
};

static struct caller *callers;

static bool is_owner(const struct caller *caller)
{
    return caller->identity.uid == 0 || caller->identity.uid == geteuid();
}

static enum rank rank_of(const struct caller *caller)
{
    if (process_watch_find(caller->identity.pid))
        return RANK_PROCESS;
    if (caller->is_tool)
        return RANK_TOOL;
    return is_owner(caller) ? RANK_OWNER : RANK_STRANGER;
}

static void forget(struct caller *caller)
{
    struct caller **link = &callers;
    while (*link != caller)
        link = &(*link)->next;
    *link = caller->next;
    free(caller);
}

static void dismiss(struct caller *caller)
{
    interrupt_begin();
    loop_close(&caller->source);
    interrupt_end();
    forget(caller);
}

static bool knows_secret(const struct message *message)
{
    int difference = 0;
    for (size_t i = 0; i < RUN_SECRET_CHARS; i++)
        difference |= message->secret[i] ^ run.plan->address.secret[i];
    return !difference;
}

static void note_unpaged(const char *program, enum program_kind kind)
{
    enum { MOST_WARNINGS = 3 };
    if (run.totals.unpaged_programs++ < MOST_WARNINGS)
        warn_user("'%s' runs without paging, outside the capacity: it %s", program, program_obstacle(kind));
}

static void note_never_joined(const struct process_watch *watch)
{
    note_unpaged(watch->program, PROGRAM_UNREADABLE);
}

static void expect_exec(pid_t pid, const struct message *message)
{
    struct process_watch *watch = process_watch_add(pid);
    if (watch && message->value[0] <= run.last_process)
        watch->parent = (uint32_t)message->value[0];
    if (watch && message->value[1] == PROGRAM_UNREADABLE) {
        snprintf(watch->program, sizeof watch->program, "%s", message->text);
        watch->on_end = note_never_joined;
    } else if (message->value[1] != PROGRAM_PAGEABLE && message->value[1] != PROGRAM_UNREADABLE) {
        note_unpaged(message->text, (enum program_kind)message->value[1]);
    }
}

static bool serve_tool(struct caller *caller, const struct message *message)
{
    if (!is_owner(caller) || (message->kind != MESSAGE_STATUS && message->kind != MESSAGE_SET_CAPACITY &&
                              message->kind != MESSAGE_LOAD))
        return false;
    caller->is_tool = true;
    if (message->kind == MESSAGE_STATUS)
        return status_reply_send(caller->source.descriptor);
    struct message answer = { .kind = MESSAGE_ANSWER };
    requests_set_capacity(message->kind == MESSAGE_LOAD ? SIZE_UNLIMITED : message->value[0], &answer);
    if (message->kind == MESSAGE_LOAD && !answer.status)
        shares_ask_to_load();
    return !channel_send(caller->source.descriptor, &answer, NULL, 0);
}

static void on_call(struct source *source)
{
    struct caller *caller = (struct caller *)source;
    struct message message;
    pid_t sender, pid = caller->identity.pid;
    int socket = source->descriptor;
    interrupt_begin();
    int result = channel_receive_from(socket, &message, &sender);
    interrupt_end();
    if (result == -EAGAIN || (!result && serve_tool(caller, &message)))
        return;
    bool admitted = !result && knows_secret(&message);
    if (admitted && message.kind == MESSAGE_EXPECT)
        expect_exec(pid, &message);
    if (admitted && message.kind == MESSAGE_JOIN) {
        forget(caller);
        setsockopt(socket, SOL_SOCKET, SO_PASSCRED, &(int){ 0 }, sizeof(int));
        members_join(socket, pid, sender, &message);
    } else {
        dismiss(caller);
    }
}

/* Leaves most of the open files to the members. */
static size_t most_outside_callers(void)
{
    enum { FRACTION = 16, LEAST = 2 };
    struct rlimit files = { 0 };
    getrlimit(RLIMIT_NOFILE, &files);
    return min_u64(MOST_OUTSIDE_CALLERS, max_u64(LEAST, files.rlim_cur / FRACTION));
}

struct census {
    size_t all, outside;
    struct caller *least;
};

static struct census take_census(void)
{
    struct census census = { 0 };
    enum rank lowest = RANK_PROCESS;
    for (struct caller *caller = callers; caller; caller = caller->next) {
        enum rank rank = rank_of(caller);
        census.all++;
        census.outside += rank != RANK_PROCESS;
        if (rank <= lowest) {
            lowest = rank;
            census.least = caller;
        }
    }
    return census;
}

static void make_room_to_accept(void)
{
    struct census census = take_census();
    if (!census.outside)
        exit(fail("the run has more processes than its limit on open files allows; raise 'ulimit -n'"));
    dismiss(census.least);
}

static void on_connection(struct source *listener)
{
    int socket = accept4(listener->descriptor, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
    if (socket < 0 && errno == EMFILE)
        make_room_to_accept();
    if (socket < 0)
        return;
    struct caller *caller = must_allocate(1, sizeof *caller);
    *caller = (struct caller){ .source = { socket, on_call },
                               .next = callers,
                               .identity.uid = (uid_t)-1,
                               .deadline_ns = run_time_ns() + PATIENCE_NS };
    callers = caller;
    getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &caller->identity, &(socklen_t){ sizeof caller->identity });
    loop_add(&caller->source);
    /* At once, so that an exec is expected before its new pager is heard. */
    on_call(&caller->source);
    struct census census = take_census();
    if (census.least && (census.outside > most_outside_callers() || census.all > MOST_CALLERS))
        dismiss(census.least);
}

int callers_listen(struct error *error)
{
    return listeners_open(on_connection, error);
}

bool callers_tend(void)
{
    bool any = false;
    for (struct caller *caller = callers, *next; caller; caller = next) {
        next = caller->next;
        if (caller->is_tool || rank_of(caller) == RANK_PROCESS)
            continue;
        if (run_time_ns() >= caller->deadline_ns)
            dismiss(caller);
        else
            any = true;
    }
    return any;
}
