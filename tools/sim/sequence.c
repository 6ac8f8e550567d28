#include "tools/sim/sequence.h"

#include <stdlib.h>

#include "runtime/base/error.h"
#include "tools/sim/bulk.h"
#include "tools/sim/room.h"

void sequence_grow(struct sequence *sequence)
{
    size_t old_bytes = sequence->room * sizeof *sequence->steps;
    sequence->room = sequence->room ? 2 * sequence->room : 64;
    sequence->steps =
        bulk_must_reallocate(sequence->steps, old_bytes, sequence->room * sizeof *sequence->steps);
}

void sequence_add_value(struct sequence *sequence, enum step_kind kind, uint64_t value)
{
    if (sequence->value_count == sequence->value_room) {
        sequence->value_room = sequence->value_room ? 2 * sequence->value_room : 8;
        sequence->values = must_reallocate(sequence->values, sequence->value_room, sizeof *sequence->values);
    }
    sequence->values[sequence->value_count++] = value;
    sequence_add(sequence, kind, 0);
}

void sequence_add_detail(struct sequence *sequence, const struct step_detail *detail)
{
    sequence->details =
        room_for(sequence->detail_count, sequence->details, &sequence->detail_room, sizeof *detail);
    sequence->details[sequence->detail_count++] = *detail;
}

void sequence_clear(struct sequence *sequence)
{
    sequence->count = 0;
    sequence->value_count = sequence->detail_count = 0;
    sequence->has_writes = false;
}

void sequence_free(struct sequence *sequence)
{
    bulk_free(sequence->steps, sequence->room * sizeof *sequence->steps);
    free(sequence->values);
    free(sequence->details);
    *sequence = (struct sequence){ 0 };
}
