#include "tools/theory/ratio.h"

static struct fraction reduced(uint64_t numerator, uint64_t denominator)
{
    uint64_t divisor = numerator;
    for (uint64_t other = denominator; other;) {
        uint64_t rest = divisor % other;
        divisor = other;
        other = rest;
    }
    return (struct fraction){ numerator / divisor, denominator / divisor };
}

struct fraction ratio_classic(uint64_t h, uint64_t k)
{
    return reduced(k, k - h + 1);
}

/* The ratio grows with kept / c, where kept = floor(h (c - 1) / k), so only the least c for each value of
 * kept can win. That c is at least kept * k / h + 1, which bounds what smaller values can still reach. */
uint64_t ratio_worst_capacity(uint64_t h, uint64_t k)
{
    uint64_t best_kept = 0, best = 1;
    for (uint64_t kept = h - 1; kept; kept--) {
        if ((unsigned __int128)(kept * h) * best <= (unsigned __int128)(kept * k + h) * best_kept)
            break;
        uint64_t capacity = (kept * k + h - 1) / h + 1;
        if (kept * best > best_kept * capacity) {
            best_kept = kept;
            best = capacity;
        }
    }
    return best;
}

struct fraction ratio_dynamic(uint64_t h, uint64_t k)
{
    uint64_t capacity = ratio_worst_capacity(h, k);
    return reduced(capacity, capacity - h * (capacity - 1) / k);
}
