/* The processes of the run, by pid. One is watched from before its exec until it exits, so the run lasts
 * through the moments in which it has no pager. */
#pragma once

#include <sys/types.h>

#include "runtime/supervisor/loop.h"

struct watch {
    struct source source;
    struct watch *next;
    pid_t pid;
    uint32_t parent; /* the member that last announced an exec in it */
    bool counted;
};

struct watch *watches_find(pid_t pid);

/* The process's watch, made if need be; NULL if it has gone. */
struct watch *watches_add(pid_t pid);

bool watches_any_but(pid_t pid);
void watches_kill(pid_t pid);
