/* Carries out what the policy and the window decide.
 *
 * A victim is unmapped at once, so that the next touch of it faults, and counts as evicted from then on.
 * Its bytes wait in a frame until there is a batch to write. */
#pragma once

#include "runtime/residency/state.h"

/* Names the page that a thread is waiting for, or NO_PAGE. It is neither evicted nor parked until the next
 * call, so that the moment at which it goes does not depend on a clock. */
void evict_spare(struct residency *residency, uint32_t page);

/* Empties the list of victims. Those that cannot leave become late. */
void evict_victims(struct residency *residency);

/* Parks what the policy asked for, and what has fallen out of the window. */
void evict_park(struct residency *residency);

/* Writes the waiting victims: if they make a batch (and says so), or in any case. */
bool evict_write_behind(struct residency *residency);
void evict_flush(struct residency *residency);

/* Takes a leaving page out of the queue, and leaves it parked. */
void evict_recall(struct residency *residency, uint32_t page);

/* Tries the late victims again: one page, or all if it is time. */
void evict_retry_page(struct residency *residency, uint32_t page);
void evict_retry_if_due(struct residency *residency);

/* Makes it time. */
void evict_hasten_retry(struct residency *residency);

/* UINT64_MAX if no victim is late. */
uint64_t evict_next_retry_ns(const struct residency *residency);
