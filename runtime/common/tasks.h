/* What /proc says of a thread. No libc, so any thread may call. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct task_facts {
    char state;
    uint32_t parent;
    uint32_t threads; /* of its process */
    uint32_t core;    /* where it last ran */
};

/* A descriptor to read from as often as need be, or a negative errno. */
int tasks_open(uint32_t pid, uint32_t thread);

bool tasks_read(int descriptor, struct task_facts *facts);

/* Opens, reads and closes. */
bool tasks_look(uint32_t pid, uint32_t thread, struct task_facts *facts);
