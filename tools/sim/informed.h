/* The cache of a policy that has `uses`: it is told the details of each request, and may prefetch. */
#pragma once

#include "runtime/policy/cache.h"
#include "tools/sim/sequence.h"
#include "tools/sim/trial.h"

struct informed;

/* NULL if memory is out. */
struct informed *informed_create(const struct trial *trial, uint64_t seed);

/* The caller may resize it, and destroys it before `informed`. */
struct cache *informed_cache(const struct informed *informed);
void informed_destroy(struct informed *informed);

/* As cache_request and cache_forget, for the pages of a sequence. */
enum cache_result informed_request(struct informed *informed, uint32_t page,
                                   const struct step_detail *detail);
void informed_forget(struct informed *informed, uint32_t page);

/* Adds the writebacks and the prefetches. */
void informed_add_tally(const struct informed *informed, struct tally *sum);
