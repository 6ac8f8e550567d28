/* Reads a fault log from front to back, from a file or a pipe. One thread uses a reader at a time.
 *
 * Records of kinds that this release does not know are skipped. The numbers in a record are whatever the
 * file says: check them before they index anything or size an allocation. */
#pragma once

#include <sys/types.h>

#include "runtime/log/writer.h"

/* How many of a file's first bytes log_has_magic needs. */
enum { LOG_SNIFF_BYTES = 8 };

enum log_record_kind {
    LOG_EVENT,
    LOG_PROCESS,
    LOG_PROCESS_END,
    LOG_PHASE,
    LOG_MODULE,
    LOG_MODULE_MAP,
    LOG_STACK,
    LOG_NOTE,
    LOG_TOTALS,
};

struct log_mark {
    uint64_t time_ns;
    uint32_t process;
    const char *name; /* of a phase */
};

struct log_module_map {
    uint32_t process;
    uint32_t module;
    uint64_t start;
    uint64_t end;
    uint64_t bias;
};

struct log_stack {
    uint32_t stack;
    uint32_t count;
    const struct log_frame *frames;
};

struct log_record {
    enum log_record_kind kind;
    union {
        struct event event;
        struct log_process process;
        struct log_mark process_end;
        struct log_mark phase;
        struct log_module module;
        struct log_module_map module_map;
        struct log_stack stack;
        struct log_note note;
        struct totals totals;
    };
};

enum log_ending {
    LOG_COMPLETE,   /* its last record is the totals */
    LOG_CUT,        /* the run was killed or is still going, or the file was cut */
    LOG_DAMAGED,    /* a block is not as it was written; nothing from there on is given */
    LOG_UNREADABLE, /* the read itself failed */
};

/* As read(2): the count, 0 at the end, or -1 with errno. */
typedef ssize_t log_read_function(void *context, void *buffer, size_t bytes);

struct log_reader;

bool log_has_magic(const void *first_bytes, size_t count);

/* "-" is standard input. NULL, with a message, for a file that is missing, foreign or of a newer format. */
struct log_reader *log_reader_open(const char *path, struct error *error);

/* The same from any source, whose first bytes are the magic. `name` is for messages. */
struct log_reader *log_reader_open_source(log_read_function *source, void *context, const char *name,
                                          struct error *error);

/* Valid until the reader is closed. No text in it is NULL. */
const struct log_run *log_reader_run(const struct log_reader *reader);

/* NULL at the end. The record, and all that it points to, is valid until the next call. */
const struct log_record *log_reader_next(struct log_reader *reader);

/* Once log_reader_next has given NULL. Unless the log is complete, `note` gets a line for the user. */
enum log_ending log_reader_ending(const struct log_reader *reader, struct error *note);

/* The bytes of the sound blocks so far, header included: a second pass over a growing file stops there. */
uint64_t log_reader_offset(const struct log_reader *reader);

void log_reader_close(struct log_reader *reader);
