/* The program's memory, through pointers that may be wrong. Each of these faults as the program would, and
 * is false where the kernel would give EFAULT. */
#pragma once

#include "preload/gate/gate.h"

static inline bool program_read(void *to, uint64_t from, size_t bytes)
{
    return from && entry_copy(to, (const void *)from, bytes);
}

static inline bool program_write(uint64_t to, const void *from, size_t bytes)
{
    return to && entry_copy((void *)to, from, bytes);
}

/* Also false if the text does not fit. */
bool program_read_text(char *to, uint64_t from, size_t room);

/* Touches each page of a range, up to the first that cannot be read. */
bool program_touch(uint64_t start, uint64_t bytes);

/* Touches the pages of each mapping in the range that can be read. */
void program_touch_readable(uint64_t start, uint64_t bytes);

/* Where the kernel's mapping that has the page `start` ends, or `end` if that is sooner. Touches nothing. */
uint64_t program_mapping_end(uint64_t start, uint64_t end);

/* Whether a list of texts, such as an environment, can be read to its end. NULL is an empty one. */
bool program_has_list(uint64_t list);

/* Loads a range, and keeps it mapped until program_release or the end of the call. For memory that the
 * kernel is about to use where it cannot wait for the pager. */
bool program_hold(struct gate_thread *thread, uint64_t start, uint64_t bytes);
void program_release(struct gate_thread *thread);
