#include "tools/report/perfetto.h"

#include <inttypes.h>
#include <stdlib.h>

#include "runtime/base/escape.h"
#include "tools/report/tally.h"
#include "tools/report/walk.h"

/* Above every pid, which the kernel keeps under 2^22. */
enum { RUN_PID = 1 << 22, PHASE_TRACKS = RUN_PID + 1 };

/* Sizes change with almost every event; a counter gets a point at most so often. */
#define COUNTER_PERIOD_NS NS_PER_MS

struct track {
    uint64_t shown_pages, shown_ns; /* the counter's last point */
    uint64_t pages, changed_ns;
    uint64_t phase_ns;
    uint32_t phase; /* the open one, if it is the process's own */
};

struct trace {
    const struct selection *selection;
    struct walk walk;
    struct track *tracks; /* by process */
    FILE *stream;
};

static void write_text(const char *text, FILE *stream)
{
    json_t *string = escape_json(text);
    json_dumpf(string, stream, JSON_ENCODE_ANY | JSON_ENSURE_ASCII);
    json_decref(string);
}

static void write_time(const char *key, uint64_t ns, FILE *stream)
{
    fprintf(stream, ",\"%s\":%" PRIu64 ".%03u", key, ns / NS_PER_US, (unsigned)(ns % NS_PER_US));
}

static void begin_entry(const struct trace *trace, char type, uint32_t pid, uint32_t thread, uint64_t time_ns)
{
    fprintf(trace->stream, ",\n{\"ph\":\"%c\",\"pid\":%u,\"tid\":%u", type, pid, thread);
    write_time("ts", time_ns, trace->stream);
}

static void write_name(const struct trace *trace, const char *kind, uint32_t pid, uint32_t thread,
                       const char *name)
{
    begin_entry(trace, 'M', pid, thread, 0);
    fprintf(trace->stream, ",\"name\":\"%s\",\"args\":{\"name\":", kind);
    write_text(name, trace->stream);
    fputs("}}", trace->stream);
}

static void write_counter(const struct trace *trace, const char *name, uint32_t pid, uint64_t time_ns,
                          uint64_t pages)
{
    const struct selection *selection = trace->selection;
    if (time_ns > selection->to_ns)
        return;
    begin_entry(trace, 'C', pid, pid, max_u64(time_ns, selection->from_ns));
    fprintf(trace->stream, ",\"name\":\"%s\",\"args\":{\"bytes\":%" PRIu64 "}}", name,
            pages == SIZE_UNLIMITED ? 0 : pages * PAGE_BYTES);
}

static uint32_t pid_of(const struct trace *trace, uint32_t process)
{
    return process == NO_PROCESS ? RUN_PID : trace->selection->catalog->processes[process].pid;
}

static void show_size(const struct trace *trace, uint32_t process)
{
    struct track *track = &trace->tracks[process];
    if (track->pages == track->shown_pages)
        return;
    write_counter(trace, process == NO_PROCESS ? "capacity" : "resident", pid_of(trace, process),
                  track->changed_ns, track->pages);
    track->shown_pages = track->pages;
    track->shown_ns = track->changed_ns;
}

/* A size is shown when the next one comes, so that the last before a quiet spell is never lost. */
static void change_size(const struct trace *trace, uint32_t process, uint64_t pages)
{
    struct track *track = &trace->tracks[process];
    uint64_t now_ns = trace->walk.time_ns;
    if (pages == track->pages)
        return;
    bool due = process == NO_PROCESS ||
               (now_ns > track->changed_ns && now_ns - track->shown_ns >= COUNTER_PERIOD_NS);
    if (due && now_ns > trace->selection->from_ns)
        show_size(trace, process);
    track->pages = pages;
    track->changed_ns = now_ns;
}

static void change_phase(const struct trace *trace, uint32_t process, uint32_t phase, uint64_t now_ns)
{
    const struct selection *selection = trace->selection;
    struct track *track = &trace->tracks[process];
    uint64_t from_ns = max_u64(track->phase_ns, selection->from_ns),
             to_ns = min_u64(now_ns, selection->to_ns);
    uint32_t pid = pid_of(trace, process);
    if (track->phase != NO_PHASE && from_ns < to_ns) {
        write_name(trace, "thread_name", pid, PHASE_TRACKS + pid, "phases");
        begin_entry(trace, 'X', pid, PHASE_TRACKS + pid, from_ns);
        write_time("dur", to_ns - from_ns, trace->stream);
        fputs(",\"cat\":\"phase\",\"name\":", trace->stream);
        write_text(selection->catalog->phases.texts[track->phase], trace->stream);
        fputc('}', trace->stream);
    }
    track->phase = phase;
    track->phase_ns = now_ns;
}

static void write_fault(const struct trace *trace, const struct event *event)
{
    struct stacks *stacks = trace->selection->catalog->stacks;
    begin_entry(trace, 'X', pid_of(trace, trace->walk.process), event->thread, event->time_ns);
    write_time("dur", event->value, trace->stream);
    fprintf(trace->stream,
            ",\"cat\":\"fault\",\"name\":\"%s\",\"args\":{\"address\":\"0x%" PRIx64 "\",\"access\":\"%s\"",
            event_kind_names[event->kind], event->address, event_access_name(event));
    if (event->stack) {
        fputs(",\"site\":", trace->stream);
        write_text(stacks_site_name(stacks, stacks_site(stacks, stacks_index(stacks, event->stack))),
                   trace->stream);
    }
    fputs("}}", trace->stream);
}

static void write_record(const struct trace *trace, const struct log_record *record)
{
    const struct walk *walk = &trace->walk;
    if (record->kind == LOG_EVENT && record->event.kind == EVENT_CAPACITY)
        change_size(trace, NO_PROCESS, walk->capacity_pages);
    if (walk->process == NO_PROCESS || !walk->processes[walk->process].chosen)
        return;
    change_size(trace, walk->process, walk->processes[walk->process].resident_pages);
    if (walk->selected && event_stalls(&record->event)) {
        write_fault(trace, &record->event);
    } else if (record->kind == LOG_PROCESS) {
        write_name(trace, "process_name", record->process.pid, record->process.pid, record->process.name);
    } else if (record->kind == LOG_PHASE) {
        change_phase(trace, walk->process, walk->phase, walk->time_ns);
    } else if (record->kind == LOG_PROCESS_END) {
        change_phase(trace, walk->process, NO_PHASE, walk->time_ns);
        show_size(trace, walk->process);
    }
}

int perfetto_write(const struct selection *selection, FILE *stream, struct error *error)
{
    struct trace trace = { .selection = selection, .stream = stream };
    if (walk_begin(&trace.walk, selection->catalog, selection->filter, error))
        return -1;
    trace.tracks = must_allocate(trace.walk.process_count, sizeof *trace.tracks);
    fprintf(stream,
            "{\"displayTimeUnit\":\"ns\",\"traceEvents\":[\n"
            "{\"ph\":\"M\",\"pid\":%d,\"name\":\"process_name\",\"args\":{\"name\":\"memtide\"}}",
            RUN_PID);
    for (const struct log_record *record; (record = walk_next(&trace.walk));)
        write_record(&trace, record);
    for (uint32_t process = 0; process < trace.walk.process_count; process++) {
        change_phase(&trace, process, NO_PHASE, selection->to_ns);
        show_size(&trace, process);
    }
    fputs("\n]}\n", stream);
    free(trace.tracks);
    return walk_end(&trace.walk, error);
}
