/* Longest forward distance: the fewest faults that any policy can take on a sequence, whatever the
 * capacity does (Theorem 2). */
#pragma once

#include <stdbool.h>

#include "tools/sim/sequence.h"

/* Under the sequence's own capacity changes, from capacity 0. At capacity 0 every request is a fault, and
 * no page stays. */
uint64_t lfd_faults(const struct sequence *sequence);

/* The rest runs LFD a step at a time, for callers that choose the capacity themselves. */

#define LFD_NEVER UINT32_MAX

/* For each step that brings a page in, the step at which keeping it would save a fault, or LFD_NEVER. Threads
 * may share the array. */
uint32_t *lfd_next_uses(const struct sequence *sequence);
void lfd_free_next_uses(const struct sequence *sequence, uint32_t *next_uses);

struct lfd;

/* Empty, with capacity 0, for a sequence of so many steps. */
struct lfd *lfd_create(size_t step_count);
void lfd_destroy(struct lfd *lfd);
void lfd_resize(struct lfd *lfd, uint64_t capacity_pages);

/* For each request and STEP_LOAD, in order; a STEP_FORGET needs no call. True on a miss. */
bool lfd_request(struct lfd *lfd, uint32_t step, uint32_t next_use);

/* The resident pages that will be requested again. */
uint64_t lfd_kept_pages(const struct lfd *lfd);
