/* A process demands what it has, plus what it is faulting for. In a shortage the idle give up a part of
 * theirs first; one that was only quiet then faults, and so takes it back. What is still missing comes off
 * the largest demands, so that processes which all want more end up equal. */
#include "runtime/supervisor/budget/divider.h"

#include "runtime/common/units.h"

/* The most that an idle process yields in one division, as a fraction of what it has. */
enum { IDLE_FRACTION = 8 };

static uint64_t sum_up_to(const struct claim *claims, size_t count, uint64_t level)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += min_u64(claims[i].share_pages, level);
    return sum;
}

static void take_from_idle(struct claim *claims, size_t count, uint64_t shortage)
{
    for (struct claim *claim = claims; claim < claims + count; claim++) {
        uint64_t spare = claim->growth_pages ? 0 : claim->share_pages - FLOOR_PAGES;
        uint64_t taken = min_u64(shortage, (spare + IDLE_FRACTION - 1) / IDLE_FRACTION);
        claim->share_pages -= taken;
        shortage -= taken;
    }
}

static void level_off(struct claim *claims, size_t count, uint64_t capacity_pages)
{
    uint64_t fits = FLOOR_PAGES, too_high = capacity_pages + 1;
    while (fits + 1 < too_high) {
        uint64_t level = fits + (too_high - fits) / 2;
        *(sum_up_to(claims, count, level) <= capacity_pages ? &fits : &too_high) = level;
    }
    for (size_t i = 0; i < count; i++)
        claims[i].share_pages = min_u64(claims[i].share_pages, fits);
}

void divider_divide(struct claim *claims, size_t count, uint64_t capacity_pages)
{
    for (size_t i = 0; i < count; i++)
        claims[i].share_pages = max_u64(FLOOR_PAGES, claims[i].resident_pages + claims[i].growth_pages);
    uint64_t shortage = excess_u64(sum_up_to(claims, count, UINT64_MAX), capacity_pages);
    if (shortage && count > 1) {
        take_from_idle(claims, count, shortage);
        level_off(claims, count, capacity_pages);
        return;
    }
    for (size_t i = 0; i < count; i++)
        claims[i].share_pages = capacity_pages;
}
