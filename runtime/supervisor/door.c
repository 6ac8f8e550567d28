#include "runtime/supervisor/door.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "runtime/common/channel.h"
#include "runtime/common/program.h"
#include "runtime/supervisor/answers.h"
#include "runtime/supervisor/members.h"
#include "runtime/supervisor/overview.h"
#include "runtime/supervisor/watches.h"

struct caller {
    struct source source;
    struct ucred identity;
};

static struct source listeners[] = {
    [CHANNEL_ABSTRACT] = { .descriptor = -1 }, [CHANNEL_PATH] = { .descriptor = -1 }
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
    struct watch *watch = watches_add(pid);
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
        return overview_send(caller->source.descriptor);
    if (message->kind != MESSAGE_SET_CAPACITY)
        return false;
    struct message answer = { .kind = MESSAGE_ANSWER };
    answers_set_capacity(message->value[0], &answer);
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

static int listen_at(enum channel_place place)
{
    struct sockaddr_un address;
    socklen_t bytes = channel_address(run.plan->address.name, place, &address);
    int listener = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    mode_t mask = umask(0); /* Processes may change their user; the secret admits them. */
    bool failed =
        listener < 0 || bind(listener, (struct sockaddr *)&address, bytes) || listen(listener, SOMAXCONN);
    umask(mask);
    if (failed) {
        int cause = errno;
        close(listener);
        return -cause;
    }
    listeners[place] = (struct source){ listener, on_connection };
    loop_add(&listeners[place]);
    return 0;
}

int door_open(struct error *error)
{
    int result = listen_at(CHANNEL_ABSTRACT);
    return result ? error_set(error, "cannot open the run's socket: %s", strerror(-result)) : 0;
}

void door_open_path(void)
{
    /* If this fails, the process that needs it says so. */
    if (listeners[CHANNEL_PATH].descriptor < 0)
        listen_at(CHANNEL_PATH);
}

void door_close(void)
{
    struct sockaddr_un address;
    channel_address(run.plan->address.name, CHANNEL_PATH, &address);
    if (listeners[CHANNEL_PATH].descriptor >= 0)
        unlink(address.sun_path);
}
