/* Who holds which extents of the store. It lives in the supervisor, so that a killed process gives all of
 * its room back. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct holdings {
    uint8_t *states; /* by extent */
    uint32_t room;
};

/* For a store with that many slots. Forgets any earlier one. */
void extents_start(uint64_t slots);

/* Gives up to `most` extents that the holder may now write: those of its own that nobody else holds any
 * more, or else a new one. 0 if the store is full. */
uint32_t extents_claim(struct holdings *holder, uint32_t *extents, uint32_t most);

/* No slot from this one on has ever been given out. */
uint64_t extents_end_slot(void);

void extents_release(struct holdings *holder, uint64_t extent);
void extents_release_all(struct holdings *holder);

/* Freezes the parent's extents, and gives the child the same. */
struct holdings extents_share(struct holdings *parent);

/* Takes a free extent whose room the store still has. They go from the top, and are claimed from the bottom.
 */
bool extents_take_stale(uint32_t *extent);
bool extents_any_stale(void);
