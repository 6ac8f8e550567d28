/* The window: the mapped pages whose next touch is to be seen some day, in the order in which they were last
 * seen. Those that fall out of it are parked. runtime/common/observation.h has the modes. */
#pragma once

#include "runtime/residency/state.h"

void window_init(struct residency *residency);
void window_free(struct residency *residency);

/* Sets its size from the policy's capacity. */
void window_resize(struct residency *residency);

/* Both do nothing where they do not apply. */
void window_add(struct residency *residency, uint32_t page);
void window_remove(struct residency *residency, uint32_t page);

/* Removes the page, whose number may come back as another's. */
void window_forget(struct residency *residency, uint32_t page);

/* Removes and gives a page while one is due to be parked; then NO_PAGE. */
uint32_t window_take_excess(struct residency *residency);

/* For such a page that could not be parked. */
void window_put_back(struct residency *residency, uint32_t page);

/* The policy has chosen a victim, so what it knows of hits matters. */
void window_note_victim(struct residency *residency);

/* Before any parking: decides whether it is time to begin, and holds the policy's own parks back until then.
 */
void window_ration_parks(struct residency *residency);

/* Whether a page that begins at this address would be in the sample. */
bool window_samples(const struct residency *residency, uint64_t address);
