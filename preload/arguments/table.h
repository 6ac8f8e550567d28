/* What each system call reads and writes in the program's memory. */
#pragma once

#include "preload/arguments/load.h"

enum use_kind {
    KIND_NONE,
    KIND_READ,
    KIND_WRITTEN,
    KIND_FILLED,  /* written from its start, and the result says how many units */
    KIND_TEXT,    /* a path or a name */
    KIND_BITS,    /* a set of that many, in whole words */
    KIND_ADDRESS, /* a socket's; the count is a pointer to its length */
    KIND_VECTOR,  /* an array of iovec, without what it points to */
};

enum { NO_COUNT = 7, ROW_USES = 5 };

/* `pointer` and `count` are numbers of arguments. The length is bytes + count * unit. */
struct use {
    uint8_t kind, pointer, count, unit;
    uint16_t bytes;
};

struct call_row {
    bool is_known;
    struct use uses[ROW_USES];

    /* For a use that depends on a command, or lies behind a second pointer. */
    void (*load)(struct loader *loader, const uint64_t *value);

    /* For a call that is made with other memory than the program's, or more than once. */
    long (*make)(struct loader *loader, const struct system_call *call, call_handler *make);
};

extern const struct call_row call_rows[ENTRY_CALLS];

static inline bool row_has_pointers(const struct call_row *row)
{
    return row->uses[0].kind || row->load || row->make;
}
