/* The resident set: every change that the policy must hear of goes through here, and into the journal in
 * the same order. For the pager's thread. */
#pragma once

#include <stdbool.h>

#include "runtime/common/event.h"

/* On each new pager thread, with an empty cache that is to take that many pages at once. */
void resident_start(uint64_t inherited_pages);

/* The policy's capacity. */
uint64_t resident_limit_pages(void);

/* Tells the policy of pages that it does not hold, and evicts to make room. The caller then journals each
 * of them, before anything else happens. */
void resident_request(const uint32_t *pages, uint32_t count);

/* The same for a page that is in memory already, with its event. */
void resident_adopt(uint32_t page, uint8_t flags);

/* Takes a resident page from the policy, and keeps it. It must be mapped, or about to be. */
void resident_pin(uint32_t page);

/* Evicts a cached page out of turn; resident_fit completes it. */
void resident_dismiss(uint32_t page);

/* The program has given the page up. */
void resident_discard(uint32_t page);

/* Frees all that the page holds, and tells nobody. */
void resident_erase(uint32_t page);

/* Maps a parked page. */
void resident_unpark(uint32_t page);

/* Evicts and parks until the set fits the share, and the window. */
void resident_fit(void);

/* Evicts until at most that many are resident, or the floor is reached. The next fit lifts the limit. */
void resident_squeeze(uint64_t pages);

/* Acts on a new share, if there is one. */
void resident_obey(void);

/* Fits, settles the budget and publishes: the end of every piece of work. */
void resident_commit(void);
