#pragma once

#include "memtide/policy.h"

/* An array that grows. Zeroed, it is empty. */
struct array {
    void *items;
    size_t room_bytes;
};

/* NULL if memory is out. */
void *array_reserve(struct memtide_cache *cache, struct array *array, size_t bytes);
void array_free(struct memtide_cache *cache, struct array *array);
