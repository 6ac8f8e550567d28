#include "runtime/supervisor/state/recorder.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "runtime/stacks/unwinder.h"

#define FLUSH_NS (20 * NS_PER_MS)

static struct log_writer *writer;
static struct unwinder *unwinder;
static int file;
static bool buffered, stopped;
static uint64_t flushed_ns;

int recorder_start(int descriptor, const char *policy, struct error *error)
{
    const struct run_settings *settings = &run.area->settings;
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    struct log_run header = {
        .command = run.command,
        .policy = policy,
        .policy_options = run.plan->options.policy_option,
        .policy_uses = settings->policy_uses,
        .sees_all_writes = run.sees_all_writes,
        .store = run.plan->store.kind,
        .seed = settings->seed,
        .start_unix_ns = (uint64_t)now.tv_sec * NS_PER_SECOND + (uint64_t)now.tv_nsec,
        .window_pages = settings->window_pages,
        .window_millionths = settings->window_millionths,
        .window_mode = settings->window_mode,
        .stack_period = settings->stack_period,
        .per_process = settings->per_process,
        .readahead = settings->readahead,
    };
    file = descriptor;
    writer = log_writer_open(descriptor, &header, error);
    if (writer && settings->stack_period &&
        !(unwinder = unwinder_create(writer, settings->allocations, error)))
        return -1;
    return writer ? 0 : error_set(error, "--log '%s': %s", run.plan->options.log, error->text);
}

struct cursor {
    struct member *member;
    uint64_t next;
};

static const struct event *next_event(const struct cursor *cursor)
{
    return &cursor->member->area->ring[cursor->next & (run.area->settings.ring_events - 1)];
}

static void take(struct cursor *cursor)
{
    struct event event = *next_event(cursor);
    cursor->next++;
    if (event.kind >= EVENT_KINDS || event.kind == EVENT_CAPACITY)
        return;
    event.process = cursor->member->process;
    /* A trace is nearly all soft faults, whose times say more of the tracing than of the program. */
    if (run.plan->settings.window_mode == WINDOW_TRACE) {
        event.time_ns -= event.time_ns % NS_PER_MS;
        event.value = event.kind == EVENT_SOFT_FAULT ? 0 : event.value;
    }
    if (unwinder)
        unwinder_follow(unwinder, &event);
    if (writer && event.kind != EVENT_ONLY_SAMPLE)
        log_write_event(writer, &event);
}

void recorder_drain(void)
{
    if (!run.area->settings.ring_events)
        return;
    struct cursor *cursors = must_allocate(run.area->members, sizeof *cursors);
    size_t count = 0;
    for (struct member *member = run.members; member; member = member->next)
        if (member->drained_events < member->report.events)
            cursors[count++] = (struct cursor){ member, member->drained_events };
    buffered |= count > 0;
    while (count) {
        struct cursor *first = cursors;
        for (struct cursor *other = cursors + 1; other < cursors + count; other++)
            first = next_event(other)->time_ns < next_event(first)->time_ns ? other : first;
        take(first);
        if (first->next == first->member->report.events) {
            first->member->area->drained_events = first->member->drained_events = first->next;
            *first = cursors[--count];
        }
    }
    free(cursors);
}

void recorder_flush(void)
{
    if (!writer || stopped)
        return;
    if (inject_fires(run.area, INJECT_LOG_WRITE)) {
        int full = open("/dev/full", O_WRONLY | O_CLOEXEC);
        dup3(full, file, O_CLOEXEC);
        close(full);
    }
    int result = log_writer_flush(writer);
    buffered = false;
    flushed_ns = run_time_ns();
    stopped = result;
    if (stopped)
        warn_user("the log '%s' stops here: %s; the program goes on", run.plan->options.log,
                  strerror(-result));
}

bool recorder_tend(void)
{
    if (buffered && run_time_ns() - flushed_ns >= FLUSH_NS)
        recorder_flush();
    return buffered && writer && !stopped;
}

static bool catch_up(void)
{
    recorder_drain();
    buffered = true;
    return writer;
}

void recorder_capacity(uint64_t capacity_pages)
{
    if (catch_up())
        log_write_event(
            writer,
            &(struct event){ .time_ns = run_time_ns(), .value = capacity_pages, .kind = EVENT_CAPACITY });
}

void recorder_begin(const struct member *member, const struct log_process *process)
{
    if (catch_up())
        log_write_process(writer, process);
    if (unwinder)
        unwinder_begin(unwinder, process, member->samples);
}

void recorder_end(const struct member *member)
{
    if (catch_up())
        log_write_process_end(writer, member->process, run_time_ns());
    if (unwinder)
        unwinder_end(unwinder, member->process);
}

void recorder_phase(const struct member *member, const char *name)
{
    if (catch_up())
        log_write_phase(writer, member->process, run_time_ns(), name);
}

void recorder_note(const struct member *member, const struct message *message)
{
    const uint64_t *value = message->value;
    static bool has_warned;
    if (value[0] == NOTE_WARNING && has_warned)
        return;
    if (value[0] == NOTE_WARNING)
        warn_user("%s", message->text);
    has_warned |= value[0] == NOTE_WARNING;
    if ((value[0] == NOTE_RANGE || value[0] == NOTE_WARNING) && catch_up())
        log_write_note(writer, &(struct log_note){ .kind = (uint32_t)value[0],
                                                   .process = member->process,
                                                   .number = { value[1], value[2], value[3] },
                                                   .name = message->text });
}

void recorder_totals(const struct totals *totals)
{
    if (catch_up())
        log_write_totals(writer, totals);
    recorder_flush();
}

void recorder_close(const struct totals *totals)
{
    for (const struct member *member = run.members; member; member = member->next)
        recorder_end(member);
    recorder_totals(totals);
    if (unwinder)
        unwinder_destroy(unwinder);
    if (writer)
        log_writer_close(writer);
    unwinder = NULL;
    writer = NULL;
}
