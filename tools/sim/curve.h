/* LRU's faults at every constant capacity, from one pass. Memory grows with the pages, not the requests. */
#pragma once

#include <stdint.h>

#include "tools/sim/sequence.h"

struct curve;

struct curve *curve_create(void);
void curve_destroy(struct curve *curve);

/* Takes the next part of the trace, and ignores its capacity changes. */
void curve_feed(struct curve *curve, const struct sequence *part);

/* Call once, after the last part and before the questions below. */
void curve_finish(struct curve *curve);

uint64_t curve_requests(const struct curve *curve);
uint64_t curve_faults(const struct curve *curve, uint64_t capacity_pages);
uint64_t curve_writebacks(const struct curve *curve, uint64_t capacity_pages);

/* The smallest capacity, of at least 1, beyond which more memory saves no fault. */
uint64_t curve_enough_pages(const struct curve *curve);
