#include "runtime/link/link.h"

#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>

#include "runtime/common/sample_area.h"
#include "runtime/os/sys.h"

/* A thread that waits for a page inside a system call takes no signal but SIGKILL. */
#define QUIT_PATIENCE_NS (2 * NS_PER_SECOND)

void link_leave(struct link *link)
{
    channel_send(link->socket, &(struct message){ .kind = MESSAGE_GOODBYE }, NULL, 0);
    sys_call(SYS_close, link->program);
    sys_call(SYS_pidfd_send_signal, sys_call(SYS_pidfd_open, sys_call(SYS_getpid)), LINK_LAST_SIGNAL);
    sys_exit_process(0);
}

static _Noreturn void quit(struct link *link)
{
    struct timespec patience = clock_span(QUIT_PATIENCE_NS);
    link->must_quit = true;
    sys_call(SYS_pidfd_send_signal, link->program, SIGSYS);
    sys_call(SYS_ppoll, (&(struct pollfd){ .fd = link->program, .events = POLLIN }), 1, &patience);
    sys_call(SYS_pidfd_send_signal, link->program, SIGKILL);
    link_leave(link);
}

/* A forked child puts its own area over its parent's. */
static long map_area(const struct link *link, void *old, uint64_t bytes, int protection,
                     enum welcome_descriptor which)
{
    long area = sys_mmap((uint64_t)old, bytes, protection, MAP_SHARED | (old ? MAP_FIXED : 0),
                         link->descriptors[which], 0);
    sys_call(SYS_close, link->descriptors[which]);
    return area;
}

static int map_areas(struct link *link)
{
    enum { WRITABLE = PROT_READ | PROT_WRITE };
    long area = map_area(link, link->run, sizeof *link->run, WRITABLE, WELCOME_COUNTS);
    if (sys_failed(area))
        return (int)area;
    link->run = (struct run_area *)area;
    area = map_area(link, &link->run->settings, PAGE_BYTES, PROT_READ, WELCOME_RUN);
    if (sys_failed(area))
        return (int)area;
    uint64_t ring_bytes = link->run->settings.ring_events * sizeof(struct event);
    area = map_area(link, link->member, sizeof(struct member_area) + ring_bytes, WRITABLE, WELCOME_MEMBER);
    if (sys_failed(area))
        return (int)area;
    link->member = (struct member_area *)area;
    link->member->poked = false;
    if (link->descriptors[WELCOME_SAMPLES] < 0)
        return 0;
    area = map_area(link, link->samples, SAMPLE_AREA_BYTES, WRITABLE, WELCOME_SAMPLES);
    if (sys_failed(area))
        return (int)area;
    link->samples = (void *)area;
    return 0;
}

int link_join(struct link *link, uint64_t ticket)
{
    struct message message = {
        .kind = MESSAGE_JOIN,
        .value = { ticket, (uint64_t)link->pid, 0, PROTOCOL_VERSION },
    };
    memcpy(message.secret, link->address.secret, sizeof message.secret);
    sys_call(SYS_prctl, PR_GET_NAME, message.text);
    int result = channel_send(link->socket, &message, NULL, 0);
    /* A child that inherits more than its share is poked before it is welcomed. */
    while (!result && message.kind != MESSAGE_ANSWER)
        result = channel_receive(link->socket, &message, link->descriptors, WELCOME_DESCRIPTORS);
    if (result || message.status)
        return result ? result : message.status;
    link->process = (uint32_t)message.value[0];
    link->reports_at_exit = message.value[1];
    return map_areas(link);
}

void link_tell(struct link *link, struct message *message, int descriptor)
{
    if (channel_send(link->socket, message, &descriptor, 1))
        quit(link);
}

void link_notify(struct link *link, enum message_kind kind, uint64_t first_value, uint64_t second_value)
{
    link_tell(link, &(struct message){ .kind = kind, .value = { first_value, second_value } }, -1);
}

static void receive(struct link *link, struct message *message, int *descriptor)
{
    int result = channel_receive(link->socket, message, descriptor, descriptor ? 1 : 0);
    if (result == -EMFILE)
        message->status = result;
    else if (result)
        quit(link);
    if (message->kind == MESSAGE_POKE)
        link->member->poked = false;
}

void link_ask(struct link *link, struct message *message, int *descriptor)
{
    link_tell(link, message, -1);
    /* A poke can be dropped: its news is in the shared memory, which the pager reads before it sleeps. */
    do
        receive(link, message, descriptor);
    while (message->kind != MESSAGE_ANSWER);
}

void link_listen(struct link *link)
{
    struct message message;
    receive(link, &message, NULL);
}

void link_die(struct link *link, const char *text, long error)
{
    struct message message = { .kind = MESSAGE_FATAL, .status = (int32_t)error };
    channel_set_text(&message, text);
    link_ask(link, &message, NULL);
    quit(link);
}

uint64_t link_time_ns(const struct link *link)
{
    struct timespec now;
    link->clock(CLOCK_MONOTONIC, &now);
    return excess_u64((uint64_t)now.tv_sec * NS_PER_SECOND + (uint64_t)now.tv_nsec,
                      link->run->settings.start_ns);
}
