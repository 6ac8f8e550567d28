#include "runtime/log/writer.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "runtime/common/units.h"
#include "runtime/log/format.h"

enum {
    BLOCK_BYTES = 4096,  /* a cut or a flipped bit costs the block that it is in, so blocks are small */
    WRITE_BYTES = 65536, /* and many go out in one call */
    MAX_TEXT_BYTES = 16384,
    MAX_RECORD_BYTES = (2 * LOG_MAX_FRAMES + 2) * LOG_MAX_VARINT_BYTES,
    MAX_RECORD_HEAD_BYTES = 2 * LOG_MAX_VARINT_BYTES,
};

_Static_assert(4 * MAX_TEXT_BYTES + BLOCK_BYTES < MAX_RECORD_BYTES,
               "the run's four texts fit the room for a record");
_Static_assert((int)EVENT_KINDS <= (int)TAG_RUN, "an event's kind is its tag");

/* buffer = sealed blocks, then from `block` the open one, whose header is filled in when it is sealed. */
struct log_writer {
    int descriptor;
    int failure;
    uint32_t block_index;
    uint8_t *block;
    uint8_t *end;
    struct log_history history;
    uint8_t record[MAX_RECORD_BYTES];
    uint8_t
        buffer[WRITE_BYTES + LOG_BLOCK_HEADER_BYTES + BLOCK_BYTES + MAX_RECORD_HEAD_BYTES + MAX_RECORD_BYTES];
};

static inline uint8_t *put_number(uint8_t *at, uint64_t number)
{
    for (; number >= 0x80; number >>= 7)
        *at++ = (uint8_t)(number | 0x80);
    *at++ = (uint8_t)number;
    return at;
}

static uint8_t *put_bytes(uint8_t *at, const void *data, size_t bytes)
{
    at = put_number(at, bytes);
    return bytes ? mempcpy(at, data, bytes) : at;
}

/* With its terminator, so that a reader can use it in place. */
static uint8_t *put_text(uint8_t *at, const char *text)
{
    size_t bytes = text ? strnlen(text, MAX_TEXT_BYTES) : 0;
    at = put_number(at, bytes + 1);
    if (bytes)
        at = mempcpy(at, text, bytes);
    *at++ = 0;
    return at;
}

static int write_all(int descriptor, const uint8_t *data, const uint8_t *end)
{
    while (data < end) {
        ssize_t written = write(descriptor, data, (size_t)(end - data));
        if (written > 0)
            data += written;
        else if (written == 0)
            return -EIO;
        else if (errno == EAGAIN)
            poll(&(struct pollfd){ .fd = descriptor, .events = POLLOUT }, 1, -1);
        else if (errno != EINTR)
            return -errno;
    }
    return 0;
}

static void open_block(struct log_writer *writer, uint8_t *at)
{
    writer->block = at;
    writer->end = at + LOG_BLOCK_HEADER_BYTES;
}

static void seal_block(struct log_writer *writer)
{
    const uint8_t *payload = writer->block + LOG_BLOCK_HEADER_BYTES;
    uint32_t bytes = (uint32_t)(writer->end - payload);
    if (!bytes)
        return;
    uint32_t header[] = { bytes, log_checksum(payload, bytes, writer->block_index++) };
    memcpy(writer->block, header, sizeof header);
    memset(&writer->history, 0, sizeof writer->history);
    open_block(writer, writer->end);
}

int log_writer_flush(struct log_writer *writer)
{
    seal_block(writer);
    if (!writer->failure)
        writer->failure = write_all(writer->descriptor, writer->buffer, writer->block);
    open_block(writer, writer->buffer);
    return writer->failure;
}

static inline void advance(struct log_writer *writer, uint8_t *end)
{
    writer->end = end;
    if (end - writer->block < BLOCK_BYTES)
        return;
    seal_block(writer);
    if (writer->block - writer->buffer >= WRITE_BYTES)
        log_writer_flush(writer);
}

/* Appends writer->record, which the caller has filled up to `end`. */
static void add_record(struct log_writer *writer, enum log_tag tag, const uint8_t *end)
{
    advance(writer, put_bytes(put_number(writer->end, tag), writer->record, (size_t)(end - writer->record)));
}

void log_write_event(struct log_writer *writer, const struct event *event)
{
    struct log_history *history = &writer->history;
    uint8_t kind = event->kind % TAG_RUN;
    struct log_last *last = &history->kinds[kind];
    uint64_t address_pages = event->address >> LOG_PAGE_SHIFT, step = address_pages - last->address_pages;
    /* Page numbers are handed out as pages are first touched, so they tend to move with the address. */
    const uint64_t fields[FIELD_COUNT] = {
        [FIELD_TIME] = zigzag_encode((int64_t)(event->time_ns - history->time_ns)),
        [FIELD_ADDRESS] = zigzag_encode((int64_t)step),
        [FIELD_PAGE] = zigzag_encode((int32_t)(event->page - last->page - (uint32_t)step)),
        [FIELD_VALUE] = event->value,
        [FIELD_FLAGS] = event->flags ^ last->flags,
        [FIELD_STACK] = event->stack ^ last->stack,
        [FIELD_THREAD] = event->thread ^ last->thread,
        [FIELD_PROCESS] = event->process ^ history->process,
        [FIELD_OFFSET] = event->address % PAGE_BYTES,
    };
    history->time_ns = event->time_ns;
    history->process = event->process;
    *last = (struct log_last){ address_pages, event->page, event->thread, event->stack, event->flags };

    uint32_t mask = 0;
    for (int field = 0; field < FIELD_COUNT; field++)
        mask |= (uint32_t)(fields[field] != 0) << field;
    uint8_t *at = put_number(put_number(writer->end, kind), mask);
    for (; mask; mask &= mask - 1)
        at = put_number(at, fields[__builtin_ctz(mask)]);
    advance(writer, at);
}

void log_write_process(struct log_writer *writer, const struct log_process *process)
{
    uint8_t *at = put_number(writer->record, process->time_ns);
    at = put_number(at, process->process);
    at = put_number(at, process->parent);
    at = put_number(at, process->pid);
    at = put_number(at, process->origin);
    add_record(writer, TAG_PROCESS, put_text(at, process->name));
}

void log_write_process_end(struct log_writer *writer, uint32_t process, uint64_t time_ns)
{
    add_record(writer, TAG_PROCESS_END, put_number(put_number(writer->record, time_ns), process));
}

void log_write_phase(struct log_writer *writer, uint32_t process, uint64_t time_ns, const char *name)
{
    add_record(writer, TAG_PHASE, put_text(put_number(put_number(writer->record, time_ns), process), name));
}

void log_write_module(struct log_writer *writer, const struct log_module *module)
{
    uint8_t *at = put_text(put_number(writer->record, module->module), module->path);
    add_record(writer, TAG_MODULE,
               put_bytes(at, module->build_id, min_u64(module->build_id_bytes, MAX_TEXT_BYTES)));
}

void log_write_module_map(struct log_writer *writer, uint32_t process, uint32_t module, uint64_t start,
                          uint64_t end, uint64_t bias)
{
    uint8_t *at = put_number(put_number(writer->record, process), module);
    add_record(writer, TAG_MODULE_MAP, put_number(put_number(put_number(at, start), end), bias));
}

void log_write_stack(struct log_writer *writer, uint32_t stack, const struct log_frame *frames,
                     uint32_t count)
{
    count = (uint32_t)min_u64(count, LOG_MAX_FRAMES);
    uint8_t *at = put_number(put_number(writer->record, stack), count);
    for (uint32_t i = 0; i < count; i++)
        at = put_number(put_number(at, frames[i].module), frames[i].offset);
    add_record(writer, TAG_STACK, at);
}

void log_write_note(struct log_writer *writer, const struct log_note *note)
{
    uint8_t *at = put_number(put_number(writer->record, note->kind), note->process);
    for (size_t i = 0; i < COUNT_OF(note->number); i++)
        at = put_number(at, note->number[i]);
    add_record(writer, TAG_NOTE, put_text(put_text(at, note->name), note->file));
}

static void write_policy_counters(struct log_writer *writer, const struct policy_counters *counters)
{
    uint8_t *at = put_number(writer->record, counters->count);
    for (size_t i = 0; i < counters->count; i++)
        at = put_number(put_text(at, counters->items[i].name), counters->items[i].value);
    add_record(writer, TAG_POLICY_COUNTERS, at);
}

void log_write_totals(struct log_writer *writer, const struct totals *totals)
{
    if (totals->policy_counters.count)
        write_policy_counters(writer, &totals->policy_counters);
    uint8_t *at = writer->record;
#define PUT(member) at = put_number(at, totals->member);
    LOG_TOTALS_FIELDS(PUT)
#undef PUT
    for (size_t kind = 0; kind < UNPAGED_KINDS; kind++)
        at = put_number(at, totals->unpaged_pages[kind]);
    at = put_number(at, totals->counters.syscall_faults);
    add_record(writer, TAG_TOTALS, at);
}

static void write_run(struct log_writer *writer, const struct log_run *run)
{
    uint8_t *at = put_text(put_text(put_text(writer->record, run->command), run->policy), run->store);
    at = put_number(at, run->seed);
    at = put_number(at, run->start_unix_ns);
    at = put_number(at, run->window_pages);
    at = put_number(at, run->window_millionths);
    at = put_number(at, run->stack_period);
    at = put_number(at, (run->per_process ? RUN_PER_PROCESS : 0U) | (run->readahead ? RUN_READAHEAD : 0U) |
                            (unsigned)run->window_mode << RUN_WINDOW_MODE_SHIFT);
    /* Not add_record, which may end the block. */
    writer->end = put_bytes(put_number(writer->end, TAG_RUN), writer->record, (size_t)(at - writer->record));
    if (run->policy_uses || run->policy_options)
        add_record(writer, TAG_POLICY,
                   put_number(put_text(put_number(writer->record, run->policy_uses), run->policy_options),
                              run->sees_all_writes));
}

struct log_writer *log_writer_open(int descriptor, const struct log_run *run, struct error *error)
{
    struct log_writer *writer = must_allocate(1, sizeof *writer);
    uint32_t version = LOG_VERSION;
    writer->descriptor = descriptor;
    open_block(writer,
               mempcpy(mempcpy(writer->buffer, LOG_MAGIC, LOG_MAGIC_BYTES), &version, sizeof version));
    write_run(writer, run);
    if (!log_writer_flush(writer))
        return writer;
    error_format(error, "cannot write the log: %s; give --log a file on a disk with room",
                 strerror(-writer->failure));
    log_writer_close(writer);
    return NULL;
}

void log_writer_close(struct log_writer *writer)
{
    if (!writer)
        return;
    log_writer_flush(writer);
    close(writer->descriptor);
    free(writer);
}
