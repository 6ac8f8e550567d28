/* The window: the mapped pages of a policy that wants to see hits, in the order in which they were last
 * seen. Those that fall out of it are parked. For the pager's thread. */
#pragma once

#include <stdint.h>

/* Sets its size from the policy's capacity. */
void window_resize(uint64_t limit_pages);
uint64_t window_pages(void);

/* Both do nothing where they do not apply. */
void window_add(uint32_t page);
void window_remove(uint32_t page);

/* Removes and gives the oldest page while there are too many; then NO_PAGE. */
uint32_t window_take_excess(void);
