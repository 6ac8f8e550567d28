/* Mattson's stack: LRU with room for c pages holds the top c entries of one stack, so a request at depth d
 * is a fault exactly at the capacities below d.
 *
 * Each entry has a stamp, which rises with each request. A bitmap holds the stamps in use, and a Fenwick
 * tree over its words counts those above a given one, which is the depth. When the stamps run out, they
 * are renumbered from 1.
 *
 * A forgotten page leaves a hole, since the pages below it do not come back into smaller memories. A
 * request from below the topmost hole fills it, as those memories have a free slot, and leaves a hole
 * where its page was, as the larger ones still have theirs.
 *
 * A page that was written is dirty in the memories that have held it ever since: those at least as large as
 * the greatest depth that it has had. So when it is found deeper, the memories in between have written it
 * back. */
#include "tools/sim/curve.h"

#include <stdlib.h>
#include <string.h>

#include "runtime/base/error.h"
#include "runtime/common/units.h"

enum { MIN_PAGES = 64, STAMPS_PER_PAGE = 4 };

struct curve {
    uint32_t *stamps; /* of each page; 0 if it is not on the stack */
    uint64_t *counts; /* requests at each depth from 1; once finished, faults at each capacity from 0 */
    uint32_t *holes;  /* a heap of stamps, the largest first */
    uint32_t page_room, hole_count;
    uint32_t entries; /* pages on the stack + hole_count <= page_room */

    uint32_t
        *dirty_from; /* of each page: the least capacity at which it is dirty, or 0; NULL before a write */
    uint64_t *writebacks; /* their change from the capacity below; once finished, their number */

    uint64_t *used;
    uint32_t *tree; /* counted from 1 */
    uint32_t words, next_stamp;

    uint64_t requests, enough_pages;
};

static void tree_add(struct curve *curve, uint32_t word, uint32_t amount)
{
    for (uint32_t i = word + 1; i <= curve->words; i += i & -i)
        curve->tree[i] += amount;
}

static void take_stamp(struct curve *curve, uint32_t stamp)
{
    curve->used[stamp / 64] |= (uint64_t)1 << stamp % 64;
    curve->entries++;
    tree_add(curve, stamp / 64, 1);
}

static void release_stamp(struct curve *curve, uint32_t stamp)
{
    curve->used[stamp / 64] &= ~((uint64_t)1 << stamp % 64);
    curve->entries--;
    tree_add(curve, stamp / 64, UINT32_MAX);
}

static uint32_t entries_below(const struct curve *curve, uint32_t stamp)
{
    uint64_t lower_bits = curve->used[stamp / 64] & (((uint64_t)1 << stamp % 64) - 1);
    uint32_t count = (uint32_t)__builtin_popcountll(lower_bits);
    for (uint32_t i = stamp / 64; i; i &= i - 1)
        count += curve->tree[i];
    return count;
}

static void renumber(struct curve *curve)
{
    for (uint32_t page = 0; page < curve->page_room; page++)
        if (curve->stamps[page])
            curve->stamps[page] = entries_below(curve, curve->stamps[page]) + 1;
    for (uint32_t i = 0; i < curve->hole_count; i++)
        curve->holes[i] = entries_below(curve, curve->holes[i]) + 1;

    free(curve->used);
    free(curve->tree);
    curve->words = curve->page_room / 64 * STAMPS_PER_PAGE;
    curve->used = must_allocate(curve->words, sizeof *curve->used);
    curve->tree = must_allocate(curve->words + 1, sizeof *curve->tree);
    for (uint32_t stamp = 1; stamp <= curve->entries; stamp++)
        curve->used[stamp / 64] |= (uint64_t)1 << stamp % 64;
    for (uint32_t word = 0; word <= curve->entries / 64; word++)
        tree_add(curve, word, (uint32_t)__builtin_popcountll(curve->used[word]));
    curve->next_stamp = curve->entries + 1;
}

static void make_room_for_writes(struct curve *curve, size_t old, size_t room)
{
    curve->dirty_from = must_reallocate(curve->dirty_from, room, sizeof *curve->dirty_from);
    curve->writebacks = must_reallocate(curve->writebacks, room + 1, sizeof *curve->writebacks);
    memset(curve->dirty_from + old, 0, (room - old) * sizeof *curve->dirty_from);
    memset(curve->writebacks + old + 1, 0, (room - old) * sizeof *curve->writebacks);
    curve->writebacks[0] = 0;
}

static void make_room(struct curve *curve, uint32_t page)
{
    size_t old = curve->page_room, room = max_u64(old, MIN_PAGES);
    while (room <= page)
        room *= 2;
    curve->stamps = must_reallocate(curve->stamps, room, sizeof *curve->stamps);
    curve->holes = must_reallocate(curve->holes, room, sizeof *curve->holes);
    curve->counts = must_reallocate(curve->counts, room + 1, sizeof *curve->counts);
    memset(curve->stamps + old, 0, (room - old) * sizeof *curve->stamps);
    memset(curve->counts + old + 1, 0, (room - old) * sizeof *curve->counts);
    if (curve->dirty_from)
        make_room_for_writes(curve, old, room);
    curve->page_room = (uint32_t)room;
}

static void push_hole(struct curve *curve, uint32_t stamp)
{
    uint32_t i = curve->hole_count++;
    for (; i && curve->holes[(i - 1) / 2] < stamp; i = (i - 1) / 2)
        curve->holes[i] = curve->holes[(i - 1) / 2];
    curve->holes[i] = stamp;
}

static uint32_t pop_hole(struct curve *curve)
{
    uint32_t top = curve->holes[0], last = curve->holes[--curve->hole_count], i = 0;
    for (uint32_t child = 1; child < curve->hole_count; i = child, child = 2 * i + 1) {
        if (child + 1 < curve->hole_count && curve->holes[child + 1] > curve->holes[child])
            child++;
        if (curve->holes[child] < last)
            break;
        curve->holes[i] = curve->holes[child];
    }
    curve->holes[i] = last;
    return top;
}

static void move_to_top(struct curve *curve, uint32_t page)
{
    uint32_t stamp = curve->stamps[page];
    if (curve->hole_count && curve->holes[0] > stamp) {
        release_stamp(curve, pop_hole(curve));
        if (stamp)
            push_hole(curve, stamp);
    } else if (stamp) {
        release_stamp(curve, stamp);
    }
    curve->stamps[page] = curve->next_stamp;
    take_stamp(curve, curve->next_stamp++);
    if (curve->next_stamp == curve->words * 64)
        renumber(curve);
}

static void note_depth(struct curve *curve, uint32_t page, uint32_t depth)
{
    uint32_t *from = &curve->dirty_from[page];
    if (!*from || depth <= *from)
        return;
    curve->writebacks[*from]++;
    curve->writebacks[depth]--;
    *from = depth;
}

static void take_step(struct curve *curve, enum step_kind kind, uint32_t page)
{
    if (page >= curve->page_room)
        make_room(curve, page);
    uint32_t stamp = curve->stamps[page];
    bool needs_depth = curve->dirty_from || step_is_counted(kind);
    uint32_t depth = stamp && needs_depth ? curve->entries - entries_below(curve, stamp) : 0;
    if (curve->dirty_from) {
        note_depth(curve, page, depth);
        if (kind == STEP_WRITE || kind == STEP_FORGET)
            curve->dirty_from[page] = kind == STEP_WRITE;
    }
    if (kind == STEP_FORGET) {
        if (stamp)
            push_hole(curve, stamp);
        curve->stamps[page] = 0;
        return;
    }
    if (step_is_counted(kind)) {
        curve->requests++;
        if (stamp)
            curve->counts[depth]++;
    }
    move_to_top(curve, page);
}

struct curve *curve_create(void)
{
    struct curve *curve = must_allocate(1, sizeof *curve);
    make_room(curve, 0);
    curve->counts[0] = 0;
    renumber(curve);
    return curve;
}

void curve_destroy(struct curve *curve)
{
    if (!curve)
        return;
    free(curve->stamps);
    free(curve->counts);
    free(curve->holes);
    free(curve->dirty_from);
    free(curve->writebacks);
    free(curve->used);
    free(curve->tree);
    free(curve);
}

void curve_feed(struct curve *curve, const struct sequence *part)
{
    if (part->has_writes && !curve->dirty_from)
        make_room_for_writes(curve, 0, curve->page_room);
    for (size_t i = 0; i < part->count; i++)
        if (step_kind(part->steps[i]) <= STEP_FORGET)
            take_step(curve, step_kind(part->steps[i]), step_page(part->steps[i]));
}

static void finish_writebacks(struct curve *curve)
{
    for (uint32_t page = 0; page < curve->page_room; page++)
        if (curve->stamps[page])
            note_depth(curve, page, curve->entries - entries_below(curve, curve->stamps[page]));
    for (uint32_t capacity = 1; capacity <= curve->page_room; capacity++)
        curve->writebacks[capacity] += curve->writebacks[capacity - 1];
}

void curve_finish(struct curve *curve)
{
    if (curve->dirty_from)
        finish_writebacks(curve);
    uint64_t faults = curve->requests;
    curve->enough_pages = 1;
    for (uint32_t capacity = 0; capacity <= curve->page_room; capacity++) {
        if (curve->counts[capacity])
            curve->enough_pages = capacity;
        faults -= curve->counts[capacity];
        curve->counts[capacity] = faults;
    }
}

uint64_t curve_requests(const struct curve *curve)
{
    return curve->requests;
}

uint64_t curve_faults(const struct curve *curve, uint64_t capacity_pages)
{
    return curve->counts[min_u64(capacity_pages, curve->page_room)];
}

uint64_t curve_writebacks(const struct curve *curve, uint64_t capacity_pages)
{
    return curve->writebacks ? curve->writebacks[min_u64(capacity_pages, curve->page_room)] : 0;
}

uint64_t curve_enough_pages(const struct curve *curve)
{
    return curve->enough_pages;
}
