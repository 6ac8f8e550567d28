/* What a child inherits, kept from its parent's fork until its own pager joins. */
#pragma once

#include <sys/types.h>

#include "runtime/supervisor/state/run.h"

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

/* What the parent says of its fork: the child's pid, so that its early death is noticed, or a negative errno.
 * The pid counts only if the kernel agrees. */
void pending_forks_note_child(const struct member *parent, uint64_t number, int64_t pid);

size_t pending_forks_count(const struct member *parent);

/* Cancels those whose child has died, or has not been heard of for long. */
void pending_forks_tend(void);

bool pending_forks_any(void);
uint64_t pending_forks_charged_pages(void);
