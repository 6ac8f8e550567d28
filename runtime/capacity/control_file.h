/* Reading and writing a control file, once. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "runtime/base/error.h"

/* Before a descriptor's number: the path of that very file, whatever becomes of its name. */
#define CONTROL_OPEN_FILE "/proc/self/fd/"

enum control_state {
    CONTROL_SIZE,
    CONTROL_EMPTY,
    CONTROL_MISSING,
    CONTROL_UNREADABLE,
    CONTROL_NONSENSE,
};

/* Whether more may yet be added to what was read. */
enum control_ending {
    CONTROL_FINISHED,   /* it ends in a line end or a unit, so that no addition could change the size */
    CONTROL_CLOSED,     /* it does not, but nobody has the file open for writing */
    CONTROL_STILL_OPEN, /* somebody has */
    CONTROL_UNSURE,     /* the kernel will not tell */
};

struct control_content {
    enum control_state state;
    enum control_ending ending;
    uint64_t pages;
    char text[80];        /* without comments, for quoting */
    bool is_foreign;      /* too much text to be a mistyped size: some other file */
    struct error problem; /* names the file; set unless the state is CONTROL_SIZE */
};

/* Never blocks. */
void control_file_read(const char *path, struct control_content *content);

/* Fails if control_file_write would be refused, and changes nothing. */
int control_file_check_writable(const char *path, struct error *error);

/* Readers see the old size, nothing, or the new size. Links, owner, mode and comment lines are kept. */
int control_file_write(const char *path, const char *size, struct error *error);
