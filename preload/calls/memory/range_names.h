/* Tells the log what paged ranges are. Without a log, none of these makes a request. */
#pragma once

#include "preload/gate/gate.h"
#include "runtime/common/note.h"

/* Of a long name, the end is kept. */
void range_names_give(uint64_t start, uint64_t end, enum range_kind kind, const char *name);

/* After a private mapping has been made at `start`, whether or not it is paged. */
void range_names_follow_mmap(const struct gate_thread *thread, const struct system_call *call,
                             uint64_t start);

/* prctl(PR_SET_VMA). The log gets the name even from a kernel that does not know the call. */
long range_names_call_prctl(const struct system_call *call);

/* --allocations cannot see this program's own calls of its allocator. */
void range_names_warn_of_hidden_allocator(void);
