/* Finds things in libc and in the loader themselves, past any other preload, and without allocating. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum system_module { MODULE_LIBC, MODULE_LOADER, MODULE_MEMTIDE, SYSTEM_MODULES };

/* False unless the C library is glibc. */
bool symbols_start(void);

/* NULL if it is not there. `bytes` may be NULL. */
void *symbols_find(enum system_module which, const char *name, uint64_t *bytes);

bool symbols_contain(enum system_module module, uint64_t address);
const char *symbols_path(enum system_module module);
