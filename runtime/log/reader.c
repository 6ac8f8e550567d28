#include "runtime/log/reader.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "runtime/base/text.h"
#include "runtime/common/units.h"
#include "runtime/log/format.h"

enum { READ_BYTES = 1 << 17 };

_Static_assert((int)LOG_SNIFF_BYTES == (int)LOG_MAGIC_BYTES, "the magic is what is sniffed");

/* Reading past `end` gives zeros and sets `overrun`, so that a record is checked once, when it is whole. */
struct cursor {
    const uint8_t *at;
    const uint8_t *end;
    bool overrun;
};

struct log_reader {
    log_read_function *source;
    void *context;
    int own_descriptor; /* -1 if there is none to close */
    int read_errno;
    char *name;
    struct log_run run;
    uint8_t *run_record; /* holds the texts of `run` */
    char *policy_options;
    struct policy_counters policy_counters; /* for the next totals */

    bool ended;
    bool after_totals;
    enum log_ending ending;
    uint32_t block_index;
    uint64_t offset;
    size_t start, filled; /* of the bytes in `buffer` that follow the current block */
    struct cursor block;
    struct log_history history;
    struct log_record record;
    struct log_frame frames[LOG_MAX_FRAMES];
    uint8_t buffer[LOG_BLOCK_HEADER_BYTES + LOG_MAX_BLOCK_BYTES + READ_BYTES];
};

static inline uint64_t take_number(struct cursor *cursor)
{
    uint64_t number = 0;
    for (int shift = 0; shift < 64 && cursor->at < cursor->end; shift += 7) {
        uint8_t byte = *cursor->at++;
        number |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return number;
    }
    cursor->overrun = true;
    return 0;
}

static uint32_t take_u32(struct cursor *cursor)
{
    return (uint32_t)take_number(cursor);
}

static struct cursor take_bytes(struct cursor *cursor)
{
    uint64_t bytes = take_number(cursor);
    if (bytes > (uint64_t)(cursor->end - cursor->at)) {
        cursor->overrun = true;
        bytes = 0;
    }
    cursor->at += bytes;
    return (struct cursor){ cursor->at - bytes, cursor->at, false };
}

static const char *take_text(struct cursor *cursor)
{
    struct cursor text = take_bytes(cursor);
    if (text.at < text.end && !text.end[-1])
        return (const char *)text.at;
    cursor->overrun = true;
    return "";
}

static inline void take_event(struct log_reader *reader, uint8_t kind)
{
    struct cursor cursor = reader->block;
    uint64_t fields[FIELD_COUNT + 1] = { 0 }; /* the last takes those of later releases */
    for (uint64_t mask = take_number(&cursor); mask; mask &= mask - 1)
        fields[min_u64((uint64_t)__builtin_ctzll(mask), FIELD_COUNT)] = take_number(&cursor);
    reader->block = cursor;

    struct log_history *history = &reader->history;
    struct log_last *last = &history->kinds[kind];
    struct event *event = &reader->record.event;
    uint64_t step = zigzag_decode(fields[FIELD_ADDRESS]);
    reader->record.kind = LOG_EVENT;
    event->kind = kind;
    event->time_ns = history->time_ns += zigzag_decode(fields[FIELD_TIME]);
    event->process = history->process ^= (uint32_t)fields[FIELD_PROCESS];
    event->address = (last->address_pages += step) << LOG_PAGE_SHIFT | fields[FIELD_OFFSET] % PAGE_BYTES;
    event->page = last->page += (uint32_t)(step + zigzag_decode(fields[FIELD_PAGE]));
    event->value = fields[FIELD_VALUE];
    event->flags = (uint8_t)(last->flags ^= (uint32_t)fields[FIELD_FLAGS]);
    event->stack = last->stack ^= (uint32_t)fields[FIELD_STACK];
    event->thread = last->thread ^= (uint32_t)fields[FIELD_THREAD];
}

static void take_process(struct cursor *body, struct log_process *process)
{
    process->time_ns = take_number(body);
    process->process = take_u32(body);
    process->parent = take_u32(body);
    process->pid = take_u32(body);
    uint64_t origin = take_number(body);
    process->origin = origin <= ORIGIN_EXEC ? (enum process_origin)origin : ORIGIN_SPAWN;
    process->name = take_text(body);
}

static void take_mark(struct cursor *body, struct log_mark *mark)
{
    mark->time_ns = take_number(body);
    mark->process = take_u32(body);
    mark->name = "";
}

static void take_module(struct cursor *body, struct log_module *module)
{
    module->module = take_u32(body);
    module->path = take_text(body);
    struct cursor build_id = take_bytes(body);
    module->build_id = build_id.at;
    module->build_id_bytes = (uint32_t)(build_id.end - build_id.at);
}

static void take_module_map(struct cursor *body, struct log_module_map *map)
{
    map->process = take_u32(body);
    map->module = take_u32(body);
    map->start = take_number(body);
    map->end = take_number(body);
    map->bias = take_number(body);
}

static void take_note(struct cursor *body, struct log_note *note)
{
    note->kind = take_u32(body);
    note->process = take_u32(body);
    for (size_t i = 0; i < COUNT_OF(note->number); i++)
        note->number[i] = take_number(body);
    note->name = take_text(body);
    note->file = take_text(body);
}

static void take_stack(struct cursor *body, struct log_stack *stack, struct log_frame *frames)
{
    stack->stack = take_u32(body);
    stack->count = (uint32_t)min_u64(take_number(body), LOG_MAX_FRAMES);
    stack->frames = frames;
    for (uint32_t i = 0; i < stack->count; i++) {
        frames[i].module = take_u32(body);
        frames[i].offset = take_number(body);
    }
}

static void take_totals(struct cursor *body, struct totals *totals)
{
    *totals = (struct totals){ 0 };
#define TAKE(member) totals->member = take_number(body);
    LOG_TOTALS_FIELDS(TAKE)
#undef TAKE
    struct cursor added = *body;
    for (size_t kind = 0; kind < UNPAGED_KINDS; kind++)
        totals->unpaged_pages[kind] = take_number(&added);
    totals->has_added_counts = !added.overrun;
    if (added.overrun)
        memset(totals->unpaged_pages, 0, sizeof totals->unpaged_pages);
    else
        *body = added;
    if (totals->has_added_counts && body->at < body->end)
        totals->counters.syscall_faults = take_number(body);
}

static void take_policy_counters(struct cursor *body, struct policy_counters *counters)
{
    *counters = (struct policy_counters){ .count = min_u64(take_number(body), COUNT_OF(counters->items)) };
    for (struct policy_counter *item = counters->items; item < counters->items + counters->count; item++) {
        const char *name = take_text(body);
        for (size_t i = 0; i < MEMTIDE_POLICY_MAX_NAME && name[i]; i++)
            item->name[i] = (char)(isalnum((unsigned char)name[i]) && name[i] > 0 ? name[i]
                                   : name[i] == '-'                               ? '-'
                                                                                  : '_');
        item->value = take_number(body);
    }
}

/* False for a tag of a later release, and for a part of another record. */
static bool take_record(struct log_reader *reader, uint64_t tag, struct cursor *body)
{
    struct log_record *record = &reader->record;
    switch (tag) {
    case TAG_PROCESS:
        record->kind = LOG_PROCESS;
        take_process(body, &record->process);
        return true;
    case TAG_PROCESS_END:
        record->kind = LOG_PROCESS_END;
        take_mark(body, &record->process_end);
        return true;
    case TAG_PHASE:
        record->kind = LOG_PHASE;
        take_mark(body, &record->phase);
        record->phase.name = take_text(body);
        return true;
    case TAG_MODULE:
        record->kind = LOG_MODULE;
        take_module(body, &record->module);
        return true;
    case TAG_MODULE_MAP:
        record->kind = LOG_MODULE_MAP;
        take_module_map(body, &record->module_map);
        return true;
    case TAG_NOTE:
        record->kind = LOG_NOTE;
        take_note(body, &record->note);
        return true;
    case TAG_STACK:
        record->kind = LOG_STACK;
        take_stack(body, &record->stack, reader->frames);
        return true;
    case TAG_TOTALS:
        record->kind = LOG_TOTALS;
        take_totals(body, &record->totals);
        record->totals.policy_counters = reader->policy_counters;
        return true;
    case TAG_POLICY_COUNTERS:
        take_policy_counters(body, &reader->policy_counters);
        return false;
    default:
        return false;
    }
}

/* Makes `bytes` available from reader->start on, unless the source ends first. */
static bool fill(struct log_reader *reader, size_t bytes)
{
    if (reader->filled - reader->start >= bytes)
        return true;
    memmove(reader->buffer, reader->buffer + reader->start, reader->filled - reader->start);
    reader->filled -= reader->start;
    reader->start = 0;
    while (reader->filled < bytes) {
        ssize_t count = reader->source(reader->context, reader->buffer + reader->filled, READ_BYTES);
        if (count < 0 && errno == EINTR)
            continue;
        if (count < 0)
            reader->read_errno = errno ? errno : EIO;
        if (count <= 0)
            return false;
        reader->filled += (size_t)count;
    }
    return true;
}

static bool stop(struct log_reader *reader, enum log_ending ending)
{
    reader->ended = true;
    reader->ending = reader->read_errno ? LOG_UNREADABLE : ending;
    reader->block.at = reader->block.end;
    return false;
}

static bool next_block(struct log_reader *reader)
{
    uint32_t header[2];
    if (reader->ended)
        return false;
    if (!fill(reader, sizeof header))
        return stop(reader, reader->after_totals && !reader->filled ? LOG_COMPLETE : LOG_CUT);
    memcpy(header, reader->buffer + reader->start, sizeof header);
    uint32_t bytes = header[0];
    if (!bytes || bytes > LOG_MAX_BLOCK_BYTES)
        return stop(reader, LOG_DAMAGED);
    if (!fill(reader, sizeof header + bytes))
        return stop(reader, LOG_CUT);
    const uint8_t *payload = reader->buffer + reader->start + sizeof header;
    if (log_checksum(payload, bytes, reader->block_index++) != header[1])
        return stop(reader, LOG_DAMAGED);
    reader->block = (struct cursor){ payload, payload + bytes, false };
    reader->start += sizeof header + bytes;
    reader->offset += sizeof header + bytes;
    memset(&reader->history, 0, sizeof reader->history);
    return true;
}

const struct log_record *log_reader_next(struct log_reader *reader)
{
    while (reader->block.at < reader->block.end || next_block(reader)) {
        uint64_t tag = take_number(&reader->block);
        bool known;
        if (tag < TAG_RUN) {
            take_event(reader, (uint8_t)tag);
            known = tag > 0 && tag < EVENT_KINDS;
        } else {
            struct cursor body = take_bytes(&reader->block);
            known = take_record(reader, tag, &body);
            reader->block.overrun |= body.overrun;
        }
        if (reader->block.overrun) {
            stop(reader, LOG_DAMAGED);
        } else if (known) {
            reader->after_totals = tag == TAG_TOTALS;
            return &reader->record;
        }
    }
    return NULL;
}

enum log_ending log_reader_ending(const struct log_reader *reader, struct error *note)
{
    if (reader->ending == LOG_CUT)
        error_format(note,
                     "'%s' is incomplete (its run was killed or is still going); read as far as it goes",
                     reader->name);
    else if (reader->ending == LOG_DAMAGED)
        error_format(note, "'%s' is damaged after byte %" PRIu64 ", and so incomplete; read up to there",
                     reader->name, reader->offset);
    else if (reader->ending == LOG_UNREADABLE)
        error_format(note, "cannot read '%s': %s", reader->name, strerror(reader->read_errno));
    return reader->ending;
}

bool log_has_magic(const void *first_bytes, size_t count)
{
    return count >= LOG_MAGIC_BYTES && !memcmp(first_bytes, LOG_MAGIC, LOG_MAGIC_BYTES);
}

static bool take_run(struct log_reader *reader)
{
    if (!next_block(reader) || take_number(&reader->block) != TAG_RUN)
        return false;
    struct cursor body = take_bytes(&reader->block);
    size_t bytes = (size_t)(body.end - body.at);
    reader->run_record = memcpy(must_allocate(bytes, 1), body.at, bytes);
    body = (struct cursor){ reader->run_record, reader->run_record + bytes, false };

    struct log_run *run = &reader->run;
    run->command = take_text(&body);
    run->policy = take_text(&body);
    run->store = take_text(&body);
    run->seed = take_number(&body);
    run->start_unix_ns = take_number(&body);
    run->window_pages = take_number(&body);
    run->window_millionths = take_u32(&body);
    run->stack_period = take_u32(&body);
    uint64_t switches = take_number(&body);
    run->per_process = switches & RUN_PER_PROCESS;
    run->readahead = switches & RUN_READAHEAD;
    run->window_mode = switches >> RUN_WINDOW_MODE_SHIFT & RUN_WINDOW_MODE_MASK;
    return !body.overrun;
}

static bool take_policy(struct log_reader *reader)
{
    reader->run.policy_options = "";
    struct cursor rest = reader->block;
    if (take_number(&rest) != TAG_POLICY)
        return true;
    struct cursor body = take_bytes(&rest);
    reader->block = rest;
    reader->run.policy_uses = take_number(&body);
    reader->run.policy_options = reader->policy_options = text_format("%s", take_text(&body));
    reader->run.sees_all_writes = take_number(&body);
    return !body.overrun;
}

static int read_header(struct log_reader *reader, struct error *error)
{
    bool whole = fill(reader, LOG_HEADER_BYTES);
    uint32_t version;
    if (reader->read_errno)
        return error_set(error, "cannot read '%s': %s; name a file that 'memtide run --log' wrote",
                         reader->name, strerror(reader->read_errno));
    if (!log_has_magic(reader->buffer, reader->filled))
        return error_set(error, "'%s' is %s a memtide log; record one with 'memtide run --log FILE'",
                         reader->name, reader->filled ? "not" : "empty, not");
    memcpy(&version, reader->buffer + LOG_MAGIC_BYTES, sizeof version);
    if (whole && version > LOG_VERSION)
        return error_set(error,
                         "'%s' is a log of format version %" PRIu32
                         ", newer than this memtide reads (%d); upgrade memtide",
                         reader->name, version, LOG_VERSION);
    reader->offset = reader->start = LOG_HEADER_BYTES;
    if (!whole || !version || !take_run(reader) || !take_policy(reader))
        return error_set(error, "the header of the log '%s' is cut or damaged; record the run again",
                         reader->name);
    return 0;
}

static struct log_reader *create(const char *name)
{
    struct log_reader *reader = must_allocate(1, sizeof *reader);
    reader->own_descriptor = -1;
    reader->name = memcpy(must_allocate(strlen(name) + 1, 1), name, strlen(name) + 1);
    return reader;
}

static struct log_reader *begin(struct log_reader *reader, log_read_function *source, void *context,
                                struct error *error)
{
    reader->source = source;
    reader->context = context;
    if (!read_header(reader, error))
        return reader;
    log_reader_close(reader);
    return NULL;
}

struct log_reader *log_reader_open_source(log_read_function *source, void *context, const char *name,
                                          struct error *error)
{
    return begin(create(name), source, context, error);
}

static ssize_t read_descriptor(void *context, void *buffer, size_t bytes)
{
    return read(*(int *)context, buffer, bytes);
}

struct log_reader *log_reader_open(const char *path, struct error *error)
{
    bool standard = !strcmp(path, "-");
    int descriptor = standard ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0) : open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0) {
        error_format(error, "cannot open '%s': %s; name a file that 'memtide run --log' wrote", path,
                     strerror(errno));
        return NULL;
    }
    struct log_reader *reader = create(standard ? "standard input" : path);
    reader->own_descriptor = descriptor;
    return begin(reader, read_descriptor, &reader->own_descriptor, error);
}

const struct log_run *log_reader_run(const struct log_reader *reader)
{
    return &reader->run;
}

uint64_t log_reader_offset(const struct log_reader *reader)
{
    return reader->offset;
}

void log_reader_close(struct log_reader *reader)
{
    if (!reader)
        return;
    if (reader->own_descriptor >= 0)
        close(reader->own_descriptor);
    free(reader->run_record);
    free(reader->policy_options);
    free(reader->name);
    free(reader);
}
