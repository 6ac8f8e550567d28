/* The processes of the run, by pid. One is watched from before its exec until it exits, so the run lasts
 * through the moments in which it has no pager. */
#pragma once

#include <sys/types.h>

#include "runtime/supervisor/system/loop.h"

struct process_watch {
    struct source source;
    struct process_watch *next;
    pid_t pid;
    uint32_t parent; /* the member that last announced an exec in it */
    bool counted;
    void (*on_end)(const struct process_watch *watch); /* or NULL */
    char program[256];                                 /* for on_end */
};

struct process_watch *process_watch_find(pid_t pid);

/* The process's watch, made if need be; NULL if it has gone. */
struct process_watch *process_watch_add(pid_t pid);

bool process_watch_any_but(pid_t pid);
void process_watch_kill(pid_t pid);
