/* Address spaces whose pager has gone. When the last descriptor of a userfaultfd closes, its evicted pages
 * read as zeros; so the supervisor keeps one until the memory is gone too, and kills whatever faults. */
#pragma once

#include "runtime/supervisor/state/run.h"

/* Whether a descriptor that a member sent is a userfaultfd, ready for use. */
bool unserved_memory_can_guard(int descriptor);

/* Takes over the userfaultfd of a member that is leaving. */
void unserved_memory_add(const struct member *member);

/* True while any is left. */
bool unserved_memory_tend(void);
