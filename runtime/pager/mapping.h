/* The program's memory calls, made on the pager's thread so that no fault or eviction comes between the
 * kernel's change and the pager's record of it. Results are the system calls'. Ranges are whole pages. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* For a private anonymous mapping. `event_flags` is 0 or EVENT_HEAP. */
long mapping_map(uint64_t hint, uint64_t bytes, int protection, int flags, uint8_t event_flags);
long mapping_unmap(uint64_t start, uint64_t bytes);
long mapping_remap(uint64_t start, uint64_t old_bytes, uint64_t new_bytes, int flags, uint64_t target);
long mapping_advise(uint64_t start, uint64_t bytes, int advice);

/* Whether mapping_advise must see this advice. Any thread may call. */
bool mapping_minds_advice(int advice);

/* Pages memory that exists already, where it lies. `event_flags` is EVENT_HEAP or EVENT_STATIC. */
long mapping_adopt(uint64_t start, uint64_t end, uint8_t event_flags);

/* Forgets the static data of a module that the loader has unmapped. */
void mapping_disown(uint64_t start, uint64_t end);

/* Another kind of mapping has taken this range. */
void mapping_replaced(uint64_t start, uint64_t end);

/* After mlockall with these flags, or munlockall with 0. */
void mapping_lock_all(int flags);

/* The flags of mlockall that bear on new mappings. A thread that holds the request lock may call. */
int mapping_future_locks(void);

/* In a forked child: applies MADV_DONTFORK and MADV_WIPEONFORK, and ends all locks. */
void mapping_enter_child(void);
