#include "runtime/pager/link.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>

#include "runtime/base/error.h"
#include "runtime/common/sample_area.h"
#include "runtime/pager/memory.h"
#include "runtime/pager/sys.h"

struct link run_link;

static _Noreturn void quit(uint64_t status)
{
    for (;;)
        sys_call(SYS_exit_group, status);
}

/* A forked child puts its own area over its parent's. */
static long map_area(void *old, uint64_t bytes, enum welcome_descriptor which)
{
    int descriptor = run_link.descriptors[which];
    long area = memory_map((uint64_t)old, bytes, MAP_SHARED | (old ? MAP_FIXED : 0), descriptor);
    sys_call(SYS_close, descriptor);
    return area;
}

/* A forked child has the run's area already. */
static long map_run_area(void)
{
    const int *files = run_link.descriptors;
    long area = (long)run_link.run, settings = 0;
    if (!area && !sys_failed(area = memory_map(0, sizeof *run_link.run, MAP_SHARED, files[WELCOME_COUNTS])))
        settings = sys_call(SYS_mmap, area + (long)PAGE_BYTES, PAGE_BYTES, PROT_READ, MAP_SHARED | MAP_FIXED,
                            files[WELCOME_RUN], 0);
    sys_call(SYS_close, files[WELCOME_COUNTS]);
    sys_call(SYS_close, files[WELCOME_RUN]);
    return sys_failed(settings) ? settings : area;
}

static int map_areas(void)
{
    long area = map_run_area();
    if (sys_failed(area))
        return (int)area;
    run_link.run = (struct run_area *)area;
    uint64_t ring_bytes = run_link.run->settings.ring_events * sizeof(struct event);
    area = map_area(run_link.member, sizeof(struct member_area) + ring_bytes, WELCOME_MEMBER);
    if (sys_failed(area))
        return (int)area;
    run_link.member = (struct member_area *)area;
    run_link.member->poked = false;
    if (run_link.descriptors[WELCOME_SAMPLES] < 0)
        return 0;
    area = map_area(run_link.samples, SAMPLE_AREA_BYTES, WELCOME_SAMPLES);
    if (sys_failed(area))
        return (int)area;
    run_link.samples = (void *)area;
    return 0;
}

int link_join(uint64_t ticket)
{
    run_link.pid = sys_call(SYS_getpid);
    struct message message = {
        .kind = MESSAGE_JOIN,
        .value = { ticket, (uint64_t)run_link.pid, (uint64_t)sys_call(SYS_gettid), PROTOCOL_VERSION },
    };
    memcpy(message.secret, run_link.address.secret, sizeof message.secret);
    sys_call(SYS_prctl, PR_GET_NAME, message.text);
    run_link.socket = channel_connect(run_link.address.name);
    if (run_link.socket < 0)
        return run_link.socket;
    int result = channel_send(run_link.socket, &message, NULL, 0);
    /* A child that inherits more than its share is poked before it is welcomed. */
    while (!result && message.kind != MESSAGE_ANSWER)
        result = channel_receive(run_link.socket, &message, run_link.descriptors, WELCOME_DESCRIPTORS);
    if (result || message.status)
        return result ? result : message.status;
    run_link.process = (uint32_t)message.value[0];
    run_link.reports_at_exit = message.value[1];
    return map_areas();
}

void link_tell(struct message *message, int descriptor)
{
    if (channel_send(run_link.socket, message, &descriptor, 1))
        quit(EXIT_OWN_FAILURE);
}

void link_notify(enum message_kind kind, uint64_t first_value, uint64_t second_value)
{
    link_tell(&(struct message){ .kind = kind, .value = { first_value, second_value } }, -1);
}

static void receive(struct message *message, int *descriptor)
{
    int result = channel_receive(run_link.socket, message, descriptor, descriptor ? 1 : 0);
    if (result == -EMFILE)
        message->status = result;
    else if (result)
        quit(EXIT_OWN_FAILURE);
    if (message->kind == MESSAGE_POKE)
        run_link.member->poked = false;
    if (message->kind == MESSAGE_QUIT)
        quit(message->value[0]);
}

void link_ask(struct message *message, int *descriptor)
{
    link_tell(message, -1);
    /* A poke can be dropped: its news is in the shared memory, which the pager reads before it sleeps. */
    do
        receive(message, descriptor);
    while (message->kind != MESSAGE_ANSWER);
}

void link_listen(void)
{
    struct message message;
    receive(&message, NULL);
}

void link_die(const char *text, long error)
{
    struct message message = { .kind = MESSAGE_FATAL, .status = (int32_t)error };
    channel_set_text(&message, text);
    link_ask(&message, NULL);
    quit(EXIT_OWN_FAILURE);
}

uint64_t link_time_ns(void)
{
    struct timespec now;
    run_link.clock(CLOCK_MONOTONIC, &now);
    return excess_u64((uint64_t)now.tv_sec * NS_PER_SECOND + (uint64_t)now.tv_nsec,
                      run_link.run->settings.start_ns);
}
