/* Carries out what the policy and the window decide. For the pager's thread.
 *
 * A victim is unmapped at once, so that the next touch of it faults, and counts as evicted from then on.
 * Its bytes wait on the shelf until there is a batch to write. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Names the page that a thread is waiting for, or NO_PAGE. It is neither evicted nor parked until the next
 * call, so that the moment at which it goes does not depend on a clock. */
void evict_spare(uint32_t page);

/* Empties engine_victims. Those that cannot leave become late. */
void evict_victims(void);

/* Parks what the policy asked for, and what has fallen out of the window. */
void evict_park(void);

/* Writes the waiting victims: if they make a batch for a cache of that size (and says so), or in any case. */
bool evict_write_behind(uint64_t limit_pages);
void evict_flush(void);

/* Takes a leaving page out of the queue, and leaves it parked. */
void evict_recall(uint32_t page);

/* Tries the late victims again: one page, or all if it is time. */
void evict_retry_page(uint32_t page);
void evict_retry_if_due(void);

/* Makes it time. */
void evict_hasten_retry(void);

/* UINT64_MAX if no victim is late. */
uint64_t evict_next_retry_ns(void);
