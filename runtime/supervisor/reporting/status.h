/* Looking at, and resizing, a live run from outside. Only its owner and root may. */
#pragma once

#include <limits.h>
#include <stdbool.h>

#include "runtime/base/error.h"
#include "runtime/log/totals.h"

enum { STATUS_MAX_ROWS = 256 };

struct status_row {
    uint32_t process; /* as in the log: never reused */
    uint32_t pid;
    char name[16];
    uint64_t resident_pages;
    uint64_t paged_pages;
    uint64_t share_pages;
    struct counters counters;
};

struct status {
    struct totals totals; /* so far; the capacity is brought up to date before each answer */
    uint64_t resident_pages;
    uint64_t paged_pages;
    uint32_t first_pid;
    uint32_t launcher_pid;
    uint32_t live_processes;
    uint32_t row_count; /* the largest processes, if there are more than rows */
    bool per_process;
    bool fits;       /* every process has acted on the capacity, and the resident set is within it */
    bool is_loading; /* some process has yet to act on status_load */
    char command[256];
    char policy[256];
    char control[PATH_MAX]; /* absolute, or empty */
    struct status_row rows[STATUS_MAX_ROWS];
};

enum { STATUS_NO_RUN = -2 };

/* `target` is a control file, the pid of a launcher or of a paged process, or NULL for the user's only
 * run. A descriptor to close; STATUS_NO_RUN or -1, both with a message. */
int status_connect(const char *target, struct error *error);

/* 0, or -1 once the run has ended. */
int status_read(int connection, struct status *status);

int status_set_capacity(int connection, uint64_t capacity_pages, struct error *error);

/* Lifts the capacity, and has every page mapped again, so that a debugger can read it. Does not wait. */
int status_load(int connection, struct error *error);
