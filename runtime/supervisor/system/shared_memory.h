/* Memory that the supervisor shares with pagers. Its size is sealed, so that none can cut it short under the
 * supervisor, and the supervisor's own children do not inherit it. */
#pragma once

#include <stdint.h>

enum shared_access { SHARED_TO_WRITE, SHARED_TO_READ };

/* A zeroed, writable mapping, which replaces what is at `address` unless that is NULL. `access` is what the
 * descriptor allows. NULL with errno set on failure. */
void *shared_memory_create(const char *name, void *address, uint64_t bytes, enum shared_access access,
                           int *descriptor);
