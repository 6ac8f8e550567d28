#include "tools/sim/live/guess.h"

#include <math.h>

#include "runtime/policy/random.h"
#include "tools/sim/room.h"

static double uniform(uint64_t *random)
{
    return ((double)(random_next(random) >> 11) + 0.5) * 0x1p-53;
}

double guess_next_touch(const struct guess *guess, uint64_t *random, const struct unseen *unseen,
                        uint64_t start, double now)
{
    double age = now - (double)start, length = unseen->length;
    if (guess->touches == TOUCHES_NONE || age >= length)
        return INFINITY;
    /* The point at which the pace changes is the same for every draw in one stretch. */
    uint64_t stretch = start ^ guess->seed << 48;
    double point = uniform(&stretch);
    bool many = guess->touches == TOUCHES_MANY, early = age < length * (many ? sqrt(point) : point * point);
    double gap = 0.5 + (early ? fmin(unseen->gap_before, unseen->gap_after) : unseen->gap_after);
    if (many)
        gap /= 4;
    double wait = -gap * log(uniform(random));
    return age + wait < length ? now + wait : INFINITY;
}

void agenda_add(struct agenda *agenda, struct touch touch)
{
    agenda->touches = room_for(agenda->count, agenda->touches, &agenda->room, sizeof touch);
    size_t at = agenda->count++;
    for (; at && agenda->touches[(at - 1) / 2].time > touch.time; at = (at - 1) / 2)
        agenda->touches[at] = agenda->touches[(at - 1) / 2];
    agenda->touches[at] = touch;
}

bool agenda_take(struct agenda *agenda, double end, struct touch *touch)
{
    struct touch *heap = agenda->touches;
    if (!agenda->count || heap[0].time >= end)
        return false;
    *touch = heap[0];
    struct touch last = heap[--agenda->count];
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < agenda->count; at = child) {
        child += child + 1 < agenda->count && heap[child + 1].time < heap[child].time;
        if (heap[child].time >= last.time)
            break;
        heap[at] = heap[child];
    }
    heap[at] = last;
    return true;
}
