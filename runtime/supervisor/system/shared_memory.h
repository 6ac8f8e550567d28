/* Memory that the supervisor shares with pagers. */
#pragma once

#include <stdint.h>

/* A zeroed shared mapping and its descriptor; NULL with errno set on failure. */
void *shared_memory_create(const char *name, uint64_t bytes, int *descriptor);
