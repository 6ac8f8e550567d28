/* Writes a fault log. The supervisor owns the writer, and calls it from one thread. */
#pragma once

#include <stdbool.h>

#include "runtime/base/error.h"
#include "runtime/common/event.h"
#include "runtime/common/note.h"
#include "runtime/common/observation.h"
#include "runtime/log/totals.h"

struct log_run {
    const char *command; /* for people to read */
    const char *policy;  /* a built-in's name, or a plug-in's absolute path */
    const char *store;
    uint64_t seed;
    uint64_t start_unix_ns;
    uint64_t window_pages;      /* 0 if the window is a share */
    uint32_t window_millionths; /* of the capacity; 0 if the window is a size */
    uint32_t stack_period;      /* a stack for every so many faults; 0 for none */
    bool per_process;
    bool readahead;
    enum window_mode window_mode;
    const char *policy_options; /* KEY=VALUE,... */
    uint64_t policy_uses;       /* enum memtide_uses */
    bool sees_all_writes;       /* the first write to each resident page is an event */
};

enum process_origin { ORIGIN_FIRST, ORIGIN_FORK, ORIGIN_SPAWN, ORIGIN_EXEC };

struct log_process {
    uint64_t time_ns;
    uint32_t process;
    uint32_t parent; /* 0 if unknown. After ORIGIN_FORK, its modules and mappings so far are inherited */
    uint32_t pid;
    enum process_origin origin; /* all but ORIGIN_EXEC, which keeps a counted pid, add to totals.processes */
    const char *name;
};

struct log_module {
    uint32_t module; /* counted from 1, for the whole run */
    const char *path;
    const uint8_t *build_id;
    uint32_t build_id_bytes;
};

/* `offset` is an address in the module's ELF file, or an absolute one if `module` is 0. In all frames but
 * the innermost it lies within the call instruction. */
struct log_frame {
    uint32_t module;
    uint64_t offset;
};

/* runtime/common/note.h says what the fields of each kind mean. To the writer, NULL is an empty text. */
struct log_note {
    uint32_t kind;
    uint32_t process;
    uint64_t number[4];
    const char *name;
    const char *file;
};

struct log_writer;

/* Takes over `descriptor`, which is open for writing, and writes the header. NULL on failure. */
struct log_writer *log_writer_open(int descriptor, const struct log_run *run, struct error *error);

/* These buffer. After a failed write they do nothing, and log_writer_flush tells. */
void log_write_event(struct log_writer *writer, const struct event *event);
void log_write_process(struct log_writer *writer, const struct log_process *process);
void log_write_process_end(struct log_writer *writer, uint32_t process, uint64_t time_ns);
void log_write_phase(struct log_writer *writer, uint32_t process, uint64_t time_ns, const char *name);
void log_write_module(struct log_writer *writer, const struct log_module *module);
void log_write_module_map(struct log_writer *writer, uint32_t process, uint32_t module, uint64_t start,
                          uint64_t end, uint64_t bias);
void log_write_note(struct log_writer *writer, const struct log_note *note);

/* Defines a stack, counted from 1, before its first use. The innermost frame comes first. */
void log_write_stack(struct log_writer *writer, uint32_t stack, const struct log_frame *frames,
                     uint32_t count);

/* The totals so far. A log that ends with them is complete. */
void log_write_totals(struct log_writer *writer, const struct totals *totals);

/* 0, or the negative errno that stopped the log. */
int log_writer_flush(struct log_writer *writer);

void log_writer_close(struct log_writer *writer);
