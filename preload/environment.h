/* Two variables carry a run across exec. They are added at each exec and taken away before main, so a
 * program neither sees them nor loses them by clearing its environment. */
#pragma once

#include <stddef.h>

#define PRELOAD_PREFIX "LD_PRELOAD="

/* The index of the last entry with this prefix, which is the one that the loader takes; or -1. */
ptrdiff_t environment_find(char *const *environment, const char *prefix);
size_t environment_count(char *const *environment);

/* The room that environment_extend needs. */
size_t environment_extended_bytes(char *const *environment);
char **environment_extend(char *const *environment, void *room);

void environment_hide(void);
