/* The window: the mapped pages of a policy that wants to see hits, in the order in which they were last
 * seen. Those that fall out of it are parked. */
#pragma once

#include "runtime/residency/state.h"

/* Sets its size from the policy's capacity. */
void window_resize(struct residency *residency);

/* Both do nothing where they do not apply. */
void window_add(struct residency *residency, uint32_t page);
void window_remove(struct residency *residency, uint32_t page);

/* Removes and gives the oldest page while there are too many; then NO_PAGE. */
uint32_t window_take_excess(struct residency *residency);
