/* Records what the program's memory calls have done. Ranges are whole pages. */
#pragma once

#include "runtime/pager/state.h"

/* The region takes the place of whatever lay there. 0, or a negative errno if it cannot be paged. */
int mapping_add(struct pager *pager, struct region region, uint8_t event_flags);

/* The same for memory that may have pages already. */
int mapping_adopt(struct pager *pager, struct region region, uint8_t event_flags);

void mapping_remove(struct pager *pager, uint64_t start, uint64_t end);

/* After an mremap that succeeded. */
void mapping_move(struct pager *pager, uint64_t from, uint64_t old_bytes, uint64_t to, uint64_t new_bytes,
                  bool keeps_source);

/* After mlockall with these flags, or munlockall with 0. */
void mapping_lock_all(struct pager *pager, int flags);

/* In a forked child: applies MADV_DONTFORK and MADV_WIPEONFORK, and ends all locks. */
void mapping_enter_child(struct pager *pager);

/* For a new pager, and for one that retires. 0 or a negative errno. */
int mapping_arm_all(const struct pager *pager);
void mapping_disarm_all(const struct pager *pager);

/* For a new pager whose policy is told of mappings: puts in the log those that are there already. */
void mapping_announce_inherited(struct pager *pager);
