/* A supervisor in this process, and up to four connections to it. The input is a list of steps: each is a
 * byte that says what to do and on which connection, and then its operands. Whatever they send and write, the
 * supervisor must go on, let them all go at the end, and leave a log that reads whole. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>

#include "runtime/common/channel.h"
#include "runtime/common/sample_area.h"
#include "runtime/log/reader.h"
#include "runtime/supervisor/budget/shares.h"
#include "runtime/supervisor/members/listeners.h"
#include "runtime/supervisor/plan/library_path.h"
#include "runtime/supervisor/setup.h"
#include "runtime/supervisor/state/pending_forks.h"
#include "runtime/supervisor/state/recorder.h"
#include "runtime/supervisor/storage/storage.h"
#include "runtime/supervisor/storage/store_server.h"
#include "runtime/supervisor/supervisor.h"
#include "runtime/supervisor/system/process_watch.h"
#include "runtime/supervisor/upkeep.h"
#include "tests/fuzz/fuzz.h"

enum { PEERS = 4, MOST_STEPS = 128, RING_EVENTS = 64 };

enum step {
    STEP_JOIN,
    STEP_MESSAGE,
    STEP_RAW_MESSAGE,
    STEP_WRITE_MEMBER,
    STEP_WRITE_COUNTS,
    STEP_EVENT,
    STEP_SAMPLE,
    STEP_CALL_STORE,
    STEP_TICK,
    STEP_CLOSE,
    STEPS
};

struct input {
    const uint8_t *at, *end;
};

static struct peer {
    int socket; /* or 0 */
    uint32_t process;
    uint64_t events;
} peers[PEERS];

static struct plan plan;
static struct store *store;
static uint64_t first_fork;
static int log_file;

/* Zeros once the input has run out. */
static void take(struct input *input, void *into, size_t bytes)
{
    size_t given = min_u64(bytes, (size_t)(input->end - input->at));
    memset(mempcpy(into, input->at, given), 0, bytes - given);
    input->at += given;
}

static uint64_t take_number(struct input *input, size_t bytes)
{
    uint64_t number = 0;
    take(input, &number, bytes);
    return number;
}

static void settle(void)
{
    /* All peers are one process, so each join would wait for the others to end. */
    for (struct member *member = run.members; member; member = member->next)
        member->outlives_program = true;
    while (loop_step(0)) {
    }
    for (struct peer *peer = peers; peer < peers + PEERS; peer++)
        for (struct message answer; peer->socket;) {
            int result = channel_receive(peer->socket, &answer, NULL, 0);
            if (result == -EAGAIN || result == -EPIPE)
                break;
        }
}

static void hang_up(struct peer *peer)
{
    if (peer->socket)
        close(peer->socket);
    *peer = (struct peer){ 0 };
}

static int socket_of(struct peer *peer)
{
    if (!peer->socket)
        REQUIRE((peer->socket = channel_connect(plan.address.name)) > 0 &&
                !fcntl(peer->socket, F_SETFL, O_NONBLOCK));
    return peer->socket;
}

/* Its mappings are the same memory that a pager would map. */
static struct member *member_of(const struct peer *peer)
{
    struct member *member = run.members;
    while (member && member->process != peer->process)
        member = member->next;
    return member;
}

/* As from another pid namespace. Otherwise the supervisor kills this process when a member hangs up. */
static void join(struct peer *peer, struct input *input)
{
    uint64_t fork = take_number(input, 1), before = run.last_process;
    struct message message = { .kind = MESSAGE_JOIN,
                               .value = { fork % 4 ? first_fork + fork % 4 : 0, 0, 0, PROTOCOL_VERSION } };
    memcpy(message.secret, plan.address.secret, sizeof message.secret);
    hang_up(peer);
    channel_send(socket_of(peer), &message, NULL, 0);
    settle();
    peer->process = run.last_process == before ? 0 : run.last_process;
}

static void send_message(struct peer *peer, struct input *input, bool raw)
{
    struct message message = { 0 };
    uint64_t flags = take_number(input, 1);
    if (raw) {
        take(input, &message, sizeof message);
    } else {
        message.kind = (uint32_t)take_number(input, 1) % 32;
        message.value[0] = take_number(input, flags & 8 ? 8 : 1);
    }
    if (flags & 1)
        memcpy(message.secret, plan.address.secret, sizeof message.secret);
    /* The only process that is ever named is this one, or one that cannot exist. */
    if (message.kind == MESSAGE_FORKED) {
        message.value[0] += first_fork;
        message.value[1] = flags & 16 ? (uint64_t)getpid() : message.value[1] | 1 << 30;
    }
    if (message.kind == MESSAGE_JOIN)
        message.value[1] |= 1 << 30;
    if (flags & 2 && raw)
        send(socket_of(peer), &message, take_number(input, 2) % sizeof message, MSG_NOSIGNAL);
    else
        channel_send(socket_of(peer), &message, &log_file, (flags & 6) == 6);
}

static void write_word(void *area, size_t bytes, struct input *input)
{
    uint64_t index = take_number(input, 1) % (bytes / sizeof(uint64_t));
    take(input, (uint64_t *)area + index, sizeof(uint64_t));
}

static void publish_event(struct peer *peer, struct member_area *area, struct input *input)
{
    struct event *event = &area->ring[peer->events++ % RING_EVENTS];
    take(input, event, sizeof *event);
    event->stack %= 4;
    area->reports[(area->published + 1) & 1].events = peer->events;
    area->published++;
}

/* Without slashes, the paths of modules stay in the working folder. */
static void add_sample(struct sample_area *samples, struct input *input)
{
    uint64_t shape = take_number(input, 1), bytes = take_number(input, 1) * 8;
    uint8_t *at = samples->ring + samples->head % SAMPLE_RING_BYTES / 8 * 8;
    take(input, at, bytes);
    if (shape & 4)
        memcpy(at, &(struct sample_record){ (uint32_t)bytes, shape % 4, shape / 4 % 4 },
               sizeof(struct sample_record));
    for (uint64_t i = 0; i < max_u64(bytes, sizeof(struct sample_record)); i++)
        at[i] = at[i] == '/' ? '_' : at[i];
    samples->head += shape & 8 ? take_number(input, 8) : bytes;
}

static void call_store(struct input *input)
{
    static struct {
        struct store_call call;
        char pages[(STORE_LINE_PAGES + 1) * PAGE_BYTES];
    } packet;
    int ends[2];
    uint64_t shape = take_number(input, 1);
    packet.call.verb = shape % 4;
    packet.call.count = (uint32_t)take_number(input, shape & 4 ? 4 : 1);
    packet.call.slot = take_number(input, shape & 8 ? 8 : 1);
    take(input, packet.pages, 16);
    size_t bytes = shape & 16 ? take_number(input, 4)
                              : sizeof packet.call + (shape & 1) * packet.call.count * PAGE_BYTES;
    REQUIRE(!socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends));
    static struct express express;
    struct pager_line line = { .socket = ends[1], .express = &express, .is_called = shape & 32 };
    memcpy(express.packet, &packet, sizeof express.packet);
    express.bytes = (uint32_t)bytes;
    express.flags = (uint32_t)(shape >> 4);
    send(ends[0], &packet, min_u64(bytes, sizeof packet), 0);
    if (store_server_answer(store, &line, EXTENT_SLOTS))
        REQUIRE(packet.call.slot < EXTENT_SLOTS && packet.call.slot + packet.call.count <= EXTENT_SLOTS);
    close(ends[0]);
    close(ends[1]);
}

static void take_step(struct input *input)
{
    uint64_t code = take_number(input, 1);
    struct peer *peer = &peers[code % PEERS];
    struct member *member = member_of(peer);
    enum step step = (enum step)(code / PEERS % STEPS);
    if (step == STEP_JOIN)
        join(peer, input);
    else if (step == STEP_MESSAGE || step == STEP_RAW_MESSAGE)
        send_message(peer, input, step == STEP_RAW_MESSAGE);
    else if (step == STEP_WRITE_MEMBER && member)
        write_word(member->area, sizeof *member->area, input);
    else if (step == STEP_WRITE_COUNTS)
        write_word(run.area, offsetof(struct run_area, inject_passes), input);
    else if (step == STEP_EVENT && member)
        publish_event(peer, member->area, input);
    else if (step == STEP_SAMPLE && member)
        add_sample(member->samples, input);
    else if (step == STEP_CALL_STORE)
        call_store(input);
    else if (step == STEP_CLOSE)
        hang_up(peer);
    else
        upkeep_tick();
    settle();
}

static void begin_run(struct input *input)
{
    static const struct governor_options sources[] = {
        { .capacity = "1M" },
        { .capacity = "max" },
        { .target_stall = "5%" },
        { .rent = "1ms" },
        { .schedule = "square:128K,1M,2ms" },
    };
    struct error error;
    governor_destroy(run.governor);
    run.governor = governor_create(&sources[take_number(input, 1) % COUNT_OF(sources)], &error);
    run.totals = (struct totals){ 0 };
    memset(run.area, 0, PAGE_BYTES);
    first_fork = pending_forks_add(&(struct inheritance){ 0 });
    REQUIRE(run.governor && !ftruncate(log_file, 0) && !lseek(log_file, 0, SEEK_SET));
    REQUIRE(!recorder_start(dup(log_file), "lru", &error));
    shares_consult();
}

static void check_log(void)
{
    char path[32];
    struct error error;
    snprintf(path, sizeof path, "/proc/self/fd/%d", log_file);
    struct log_reader *reader = log_reader_open(path, &error);
    REQUIRE(reader);
    while (log_reader_next(reader)) {
    }
    REQUIRE(log_reader_ending(reader, &error) == LOG_COMPLETE);
    log_reader_close(reader);
}

static void end_run(void)
{
    for (struct peer *peer = peers; peer < peers + PEERS; peer++)
        hang_up(peer);
    settle();
    REQUIRE(!run.members && !run.area->members);
    struct inheritance inheritance;
    for (uint64_t number = pending_forks_add(&(struct inheritance){ 0 }); number >= first_fork; number--)
        if (pending_forks_take(number, &inheritance))
            extents_release_all(&inheritance.holdings);
    struct totals totals = run_totals();
    json_decref(totals_json(&totals));
    recorder_close(&totals);
    check_log();
}

static size_t count_descriptors(void)
{
    size_t count = 0;
    DIR *folder = opendir("/proc/self/fd");
    REQUIRE(folder);
    while (readdir(folder))
        count++;
    closedir(folder);
    return count;
}

int LLVMFuzzerInitialize(int *count, char ***words);

int LLVMFuzzerInitialize(int *count, char ***words)
{
    (void)count;
    struct error error;
    plan = (struct plan){ .options.store = "ram",
                          .command = *words,
                          .library = "/proc/self/exe",
                          .launcher = getppid(),
                          .user = geteuid() };
    REQUIRE(!plan_make(&plan, &error));
    plan.settings.ring_events = RING_EVENTS;
    plan.settings.stack_period = 1;
    REQUIRE(!supervisor_prepare(&plan, &error));
    library_path_remove_copy();
    REQUIRE(!setup_run(&plan, -1, &error));
    REQUIRE((store = store_open(&(struct store_options){ "lz4", SIZE_UNLIMITED, false }, &error)));
    REQUIRE((log_file = memfd_create("log", 0)) >= 0);
    /* What is opened on first use is not to pass for a leak. */
    close(storage_connect(0));
    process_watch_add(getpid());
    listeners_open_path();
    listeners_close();
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes)
{
    struct input input = { data, data + bytes };
    size_t descriptors = count_descriptors();
    begin_run(&input);
    for (int steps = 0; steps < MOST_STEPS && input.at < input.end; steps++)
        take_step(&input);
    end_run();
    REQUIRE(count_descriptors() == descriptors);
    return 0;
}
