/* Memory for the simulator's large arrays. They are read at random, so on small pages most reads would also
 * miss the TLB; these come in huge pages where the kernel has them. */
#pragma once

#include <stddef.h>

/* As realloc, with new bytes zeroed. A new size of 0 frees. NULL if memory is out. */
void *bulk_reallocate(void *block, size_t old_bytes, size_t new_bytes);

/* The same, but ends the command with a message when memory is out. */
void *bulk_must_reallocate(void *block, size_t old_bytes, size_t new_bytes);

static inline void bulk_free(void *block, size_t bytes)
{
    bulk_reallocate(block, bytes, 0);
}
