/* Competitive ratios of a policy with k pages against the optimum with h, for 1 <= h <= k <= RATIO_MAX_PAGES.
 */
#pragma once

#include <stdint.h>

enum { RATIO_MAX_PAGES = 1000000000 };

/* In lowest terms. */
struct fraction {
    uint64_t numerator, denominator;
};

/* k / (k - h + 1), the best that is possible in fixed memory. */
struct fraction ratio_classic(uint64_t h, uint64_t k);

/* The paper's rho_EL: the maximum over c in 1..k of c / (c - floor(h (c - 1) / k)). */
struct fraction ratio_dynamic(uint64_t h, uint64_t k);

/* A c at which that maximum is reached. */
uint64_t ratio_worst_capacity(uint64_t h, uint64_t k);

static inline double fraction_value(struct fraction fraction)
{
    return (double)fraction.numerator / (double)fraction.denominator;
}
