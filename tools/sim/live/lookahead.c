#include "tools/sim/live/lookahead.h"

#include <stdlib.h>

#include "runtime/base/error.h"
#include "runtime/tables/array.h"
#include "tools/sim/bulk.h"

enum { LEAST_DELAY_STEPS = 4096, DELAY_STEPS_PER_PAGE = 2 };

static struct delayed_step *at(const struct lookahead *lookahead, uint64_t position)
{
    return &lookahead->ring[position & (lookahead->room - 1)];
}

static void grow(struct lookahead *lookahead)
{
    struct lookahead old = *lookahead;
    lookahead->room = max_u64(2 * old.room, 64);
    lookahead->ring = must_allocate(lookahead->room, sizeof *lookahead->ring);
    for (uint64_t position = old.first; position < old.end; position++)
        *at(lookahead, position) = *at(&old, position);
    free(old.ring);
}

/* The page's last stretch ends now at the latest. Gives it, if it is still held. */
static struct unseen *end_stretch(struct lookahead *lookahead, struct last_request *last)
{
    last->seen_from = min_u64(last->seen_from, lookahead->requests);
    if (last->position <= lookahead->first)
        return NULL;
    struct unseen *unseen = &at(lookahead, last->position - 1)->unseen;
    unseen->length = (uint32_t)(last->seen_from - last->time);
    return unseen;
}

/* A stretch that only the next request ends tells nothing of the page's pace. */
static struct unseen follow_request(struct lookahead *lookahead, struct last_request *last)
{
    bool has_gap = last->position && last->seen_from < lookahead->requests;
    struct unseen *before = end_stretch(lookahead, last);
    uint32_t gap = GAP_ENDLESS;
    if (has_gap)
        gap = (uint32_t)min_u64(lookahead->requests - last->seen_from - 1, GAP_ENDLESS);
    if (before)
        before->gap_after = gap;
    struct unseen unseen = { lookahead->next_length, gap, GAP_ENDLESS };
    *last = (struct last_request){ lookahead->end + 1, lookahead->requests + unseen.length,
                                   lookahead->requests, last->id };
    lookahead->requests++;
    return unseen;
}

void lookahead_add(struct lookahead *lookahead, uint32_t step, uint64_t value)
{
    enum step_kind kind = step_kind(step);
    struct delayed_step delayed = { .step = step, .value = value };
    if (kind == STEP_NOTE && note_kind(step) == NOTE_UNSEEN) {
        lookahead->next_length = note_amount(step);
        return;
    }
    if (kind <= STEP_FORGET || kind == STEP_EVICTED) {
        lookahead->pages = array_grow(bulk_must_reallocate, lookahead->pages, &lookahead->page_room,
                                      step_page(step) + 1ULL, sizeof *lookahead->pages);
        struct last_request *last = &lookahead->pages[step_page(step)];
        last->id = last->id ? last->id : ++lookahead->page_count;
        delayed.id = last->id - 1;
        if (kind < STEP_FORGET)
            delayed.unseen = follow_request(lookahead, last);
        else
            end_stretch(lookahead, last);
        if (kind == STEP_EVICTED)
            return;
        if (kind == STEP_FORGET)
            *last = (struct last_request){ .id = last->id };
    }
    if (lookahead->end - lookahead->first == lookahead->room)
        grow(lookahead);
    *at(lookahead, lookahead->end++) = delayed;
}

const struct delayed_step *lookahead_take(struct lookahead *lookahead, bool ending)
{
    uint64_t delay = ending ? 0 : max_u64(LEAST_DELAY_STEPS, DELAY_STEPS_PER_PAGE * lookahead->page_count);
    return lookahead->end - lookahead->first > delay ? at(lookahead, lookahead->first++) : NULL;
}

void lookahead_free(struct lookahead *lookahead)
{
    free(lookahead->ring);
    bulk_free(lookahead->pages, lookahead->page_room * sizeof *lookahead->pages);
}
