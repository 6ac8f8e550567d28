/* A resident page is known only by the step of its next use, so the resident set is a set of step
 * numbers: a request hits if its own number is in the set, and the victim is the largest. The set is a
 * tree of bitmaps, 64 wide, in which a bit says that the word below it is not zero.
 *
 * A page that will never save a fault (it is not requested again, or is forgotten or loaded for free
 * first) would always be the next victim, so dropping it at once changes no count. */
#include "tools/sim/lfd.h"

#include <stdlib.h>
#include <string.h>

#include "runtime/base/error.h"
#include "tools/sim/bulk.h"

enum { MAX_LEVELS = 6 };

struct lfd {
    uint64_t *levels[MAX_LEVELS]; /* levels[0] has a bit for each step; the last is one word */
    int level_count;
    uint64_t resident_pages, capacity_pages;
};

static uint32_t page_count(const struct sequence *sequence)
{
    uint32_t highest = 0;
    for (size_t i = 0; i < sequence->count; i++)
        if (step_kind(sequence->steps[i]) <= STEP_FORGET && step_page(sequence->steps[i]) > highest)
            highest = step_page(sequence->steps[i]);
    return highest + 1;
}

uint32_t *lfd_next_uses(const struct sequence *sequence)
{
    size_t pages = page_count(sequence);
    uint32_t *next_uses = bulk_must_reallocate(NULL, 0, (sequence->count + 1) * sizeof *next_uses);
    uint32_t *upcoming = bulk_must_reallocate(NULL, 0, pages * sizeof *upcoming);
    memset(upcoming, 0xff, pages * sizeof *upcoming);
    for (size_t i = sequence->count; i-- > 0;) {
        enum step_kind kind = step_kind(sequence->steps[i]);
        uint32_t page = step_page(sequence->steps[i]);
        if (kind > STEP_FORGET)
            continue;
        next_uses[i] = upcoming[page];
        upcoming[page] = step_is_counted(kind) ? (uint32_t)i : LFD_NEVER;
    }
    bulk_free(upcoming, pages * sizeof *upcoming);
    return next_uses;
}

void lfd_free_next_uses(const struct sequence *sequence, uint32_t *next_uses)
{
    bulk_free(next_uses, (sequence->count + 1) * sizeof *next_uses);
}

struct lfd *lfd_create(size_t step_count)
{
    struct lfd *lfd = must_allocate(1, sizeof *lfd);
    size_t words = step_count;
    do {
        words = words / 64 + 1;
        lfd->levels[lfd->level_count++] = must_allocate(words, sizeof(uint64_t));
    } while (words > 1);
    return lfd;
}

void lfd_destroy(struct lfd *lfd)
{
    for (int level = 0; level < lfd->level_count; level++)
        free(lfd->levels[level]);
    free(lfd);
}

static void keep(struct lfd *lfd, uint32_t step)
{
    lfd->resident_pages++;
    for (int level = 0; level < lfd->level_count; level++, step /= 64)
        lfd->levels[level][step / 64] |= (uint64_t)1 << step % 64;
}

static void drop(struct lfd *lfd, uint32_t step)
{
    lfd->resident_pages--;
    for (int level = 0; level < lfd->level_count; level++, step /= 64) {
        lfd->levels[level][step / 64] &= ~((uint64_t)1 << step % 64);
        if (lfd->levels[level][step / 64])
            break;
    }
}

static uint32_t furthest(const struct lfd *lfd)
{
    uint32_t step = 0;
    for (int level = lfd->level_count; level-- > 0;)
        step = step * 64 + 63 - (uint32_t)__builtin_clzll(lfd->levels[level][step]);
    return step;
}

void lfd_resize(struct lfd *lfd, uint64_t capacity_pages)
{
    lfd->capacity_pages = capacity_pages;
    while (lfd->resident_pages > capacity_pages)
        drop(lfd, furthest(lfd));
}

bool lfd_request(struct lfd *lfd, uint32_t step, uint32_t next_use)
{
    if (!lfd->capacity_pages)
        return true;
    bool hit = lfd->levels[0][step / 64] >> step % 64 & 1;
    if (hit)
        drop(lfd, step);
    else if (lfd->resident_pages == lfd->capacity_pages)
        drop(lfd, furthest(lfd));
    if (next_use != LFD_NEVER)
        keep(lfd, next_use);
    return !hit;
}

uint64_t lfd_kept_pages(const struct lfd *lfd)
{
    return lfd->resident_pages;
}

uint64_t lfd_faults(const struct sequence *sequence)
{
    uint32_t *next_uses = lfd_next_uses(sequence);
    struct lfd *lfd = lfd_create(sequence->count);
    const uint64_t *value = sequence->values;
    uint64_t faults = 0;
    for (uint32_t i = 0; i < sequence->count; i++) {
        enum step_kind kind = step_kind(sequence->steps[i]);
        if (kind == STEP_RESIZE)
            lfd_resize(lfd, *value++);
        else if (kind == STEP_TIME)
            value++;
        else if (kind != STEP_FORGET && lfd_request(lfd, i, next_uses[i]) && step_is_counted(kind))
            faults++;
    }
    lfd_destroy(lfd);
    lfd_free_next_uses(sequence, next_uses);
    return faults;
}
