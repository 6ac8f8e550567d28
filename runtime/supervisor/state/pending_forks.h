/* What a child inherits, kept from its parent's fork until its own pager joins. */
#pragma once

#include <sys/types.h>

#include "runtime/supervisor/storage/extents.h"

struct inheritance {
    uint32_t parent;
    uint64_t charged_pages;
    struct holdings holdings;
};

/* Gives the number, never 0, with which the child joins. */
/* Gives the number, never 0, with which the child joins. */
uint64_t pending_forks_add(const struct inheritance *inheritance);

/* False if there is no such fork any more. */
bool pending_forks_take(uint64_t number, struct inheritance *inheritance);

/* The child's pid, so that its early death is noticed. */
void pending_forks_note_child(uint64_t number, pid_t pid);
void pending_forks_cancel(uint64_t number);

/* Cancels those whose child has died, or has not been heard of for long. */
void pending_forks_tend(void);

bool pending_forks_any(void);
uint64_t pending_forks_charged_pages(void);
