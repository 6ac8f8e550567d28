/* What /proc says of a thread. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

struct task_facts {
    char state;
    long threads; /* of its process */
    int core;     /* where it last ran */
};

bool tasks_read(pid_t pid, pid_t thread, struct task_facts *facts);
