/* Chooses pages around a fault that are worth loading with it. Each function fills `pages`, which has room
 * for BATCH_PAGES, with stored pages in order of address, and gives their count. */
#pragma once

#include "runtime/residency/state.h"

/* Pages that were never touched, where their neighbours have been, and as far as nothing need leave. */
uint32_t nearby_fresh(struct residency *residency, uint32_t page, uint32_t *pages);

/* Pages that were evicted with this one, as long as such pages tend to come back together. */
uint32_t nearby_evicted(struct residency *residency, uint32_t page, uint32_t *pages);
