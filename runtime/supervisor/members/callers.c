#include "runtime/supervisor/members/callers.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "runtime/common/channel.h"
#include "runtime/common/program.h"
#include "runtime/supervisor/members/listeners.h"
#include "runtime/supervisor/members/members.h"
#include "runtime/supervisor/members/requests.h"
#include "runtime/supervisor/reporting/status_reply.h"
#include "runtime/supervisor/system/process_watch.h"

struct caller {
    struct source source;
    struct ucred identity;
};

static bool knows_secret(const struct message *message)
{
    int difference = 0;
    for (size_t i = 0; i < RUN_SECRET_CHARS; i++)
        difference |= message->secret[i] ^ run.plan->address.secret[i];
    return !difference;
}

static void expect_exec(pid_t pid, const struct message *message)
{
    enum { MOST_WARNINGS = 3 };
    struct process_watch *watch = process_watch_add(pid);
    if (watch)
        watch->parent = (uint32_t)message->value[0];
    if (message->value[1] != PROGRAM_PAGEABLE && run.totals.unpaged_programs++ < MOST_WARNINGS)
        warn_user("'%s' runs without paging, outside the capacity: it %s", message->text,
                  program_obstacle((enum program_kind)message->value[1]));
}

static bool serve_tool(const struct caller *caller, const struct message *message)
{
    uid_t user = caller->identity.uid;
    if (user != 0 && user != geteuid() && user != run.plan->user)
        return false;
    if (message->kind == MESSAGE_STATUS)
        return status_reply_send(caller->source.descriptor);
    if (message->kind != MESSAGE_SET_CAPACITY)
        return false;
    struct message answer = { .kind = MESSAGE_ANSWER };
    requests_set_capacity(message->value[0], &answer);
    return !channel_send(caller->source.descriptor, &answer, NULL, 0);
}

static void on_call(struct source *source)
{
    struct caller *caller = (struct caller *)source;
    struct message message;
    int result = channel_receive(source->descriptor, &message, NULL, 0);
    if (result == -EAGAIN || (!result && serve_tool(caller, &message)))
        return;
    bool admitted = !result && knows_secret(&message);
    if (admitted && message.kind == MESSAGE_EXPECT)
        expect_exec(caller->identity.pid, &message);
    if (admitted && message.kind == MESSAGE_JOIN)
        members_join(source->descriptor, caller->identity.pid, &message);
    else
        loop_close(source);
    free(caller);
}

static void on_connection(struct source *listener)
{
    int socket = accept4(listener->descriptor, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
    if (socket < 0 && errno == EMFILE)
        exit(fail("the run has more processes than its limit on open files allows; raise 'ulimit -n'"));
    if (socket < 0)
        return;
    struct caller *caller = must_allocate(1, sizeof *caller);
    *caller = (struct caller){ .source = { socket, on_call }, .identity.uid = (uid_t)-1 };
    getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &caller->identity, &(socklen_t){ sizeof caller->identity });
    loop_add(&caller->source);
    /* At once, so that an exec is expected before its new pager is heard. */
    on_call(&caller->source);
}

int callers_listen(struct error *error)
{
    return listeners_open(on_connection, error);
}
