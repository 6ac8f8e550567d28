/* The resident set: every change that the policy must hear of goes through here, and into the log in the
 * same order. */
#pragma once

#include "runtime/residency/state.h"

/* Starts a policy, with an empty cache that is to take that many pages at once. */
void resident_start(struct residency *residency, uint64_t inherited_pages);

/* Tells the policy of pages that it does not hold, and evicts to make room. The caller then records each
 * of them, before anything else happens. */
void resident_request(struct residency *residency, const uint32_t *pages, uint32_t count,
                      enum event_kind kind);

/* The same for a page that is in memory already, with its event. */
void resident_adopt(struct residency *residency, uint32_t page, uint8_t flags);

/* Takes a resident page from the policy, and keeps it. It must be mapped, or about to be. */
void resident_pin(struct residency *residency, uint32_t page);

/* Evicts the cached pages of a range out of turn. */
void resident_dismiss(struct residency *residency, uint64_t start, uint64_t end);

/* The program has given the page up. */
void resident_discard(struct residency *residency, uint32_t page);

/* Frees all that the page holds, and tells nobody. */
void resident_erase(struct residency *residency, uint32_t page);

/* Maps a parked page. */
void resident_unpark(struct residency *residency, uint32_t page);

/* Evicts until the policy's capacity is what the share leaves for it. */
void resident_follow_share(struct residency *residency);

/* Evicts and parks until the set fits the share, and the window. */
void resident_fit(struct residency *residency);

/* Evicts until at most that many are resident, or the floor is reached. The next fit lifts the limit. */
void resident_squeeze(struct residency *residency, uint64_t pages);
