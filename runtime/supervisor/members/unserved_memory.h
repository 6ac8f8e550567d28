/* Address spaces whose pager has gone. When the last descriptor of a userfaultfd closes, its evicted pages
 * read as zeros; so the supervisor keeps one until the memory is gone too, and kills whatever faults. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

/* Takes over the descriptor. `same_ids` says that the process's thread ids are the supervisor's too. */
void unserved_memory_add(int uffd, pid_t pid, bool same_ids);

/* True while any is left. */
bool unserved_memory_tend(void);
