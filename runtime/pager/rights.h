/* Whoever controls the program controls the pager, since they share their memory. So the pager holds no
 * right that the program lacks: it drops what it does not need, and follows the program as that drops more.
 */
#pragma once

#include <linux/capability.h>

#include "runtime/pager/state.h"

enum { RIGHTS_MOST_GROUPS = 1024 };

struct credentials {
    uint32_t users[3], groups[3]; /* real, effective and saved */
    uint64_t capabilities;        /* the permitted ones */
    long group_count;             /* negative if there are too many */
    uint32_t other_groups[RIGHTS_MOST_GROUPS];
};

/* The calling thread's. */
void rights_read(struct credentials *credentials);
bool rights_has_capability(int capability);

/* For a new pager that has all that it needs. */
void rights_start(struct pager *pager);

/* With NULL, a change is about to come. */
void rights_follow(struct pager *pager, const struct credentials *credentials);

/* The program has changed its root, or entered a sandbox. The pager cannot follow it there, so it gives up
 * every call that paging does not need, the opening of files among them. */
void rights_confine(struct pager *pager, bool left_user_namespace);
