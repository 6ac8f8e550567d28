/* What a child inherits, kept from its parent's fork until its own pager joins. */
#pragma once

#include <sys/types.h>

#include "runtime/supervisor/extents.h"

struct inheritance {
    uint32_t parent;
    uint64_t charged_pages;
    struct holdings holdings;
};

uint64_t tickets_issue(const struct inheritance *inheritance);

/* False if there is no such ticket any more. */
bool tickets_redeem(uint64_t number, struct inheritance *inheritance);

/* The child's pid, so that its early death is noticed. */
void tickets_note_child(uint64_t number, pid_t pid);
void tickets_cancel(uint64_t number);

/* Cancels those whose child has died, or has not been heard of for long. */
void tickets_tend(void);

bool tickets_outstanding(void);
uint64_t tickets_charged_pages(void);
