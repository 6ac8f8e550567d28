#include "tools/report/heat.h"

#include <inttypes.h>
#include <stdlib.h>

#include "runtime/log/fields.h"
#include "tools/report/tally.h"
#include "tools/report/timeline.h"
#include "tools/sim/room.h"

enum { MAX_ROWS = 160, WANTED_CHUNKS = 1 << 14, PAGE_SHIFT = 12, ADDRESS_BITS = 47 };

/* A chunk is a power of two of one process's pages. Its key sorts by process, then by address. */
struct chunk {
    uint64_t key;
    uint32_t number;
};

struct heat {
    const struct selection *selection;
    unsigned shift;
    struct keys numbers;
    struct chunk *chunks;
    size_t chunk_count, chunk_room, row_count;
    uint8_t *rows; /* by chunk number; NULL in the first pass */
    uint64_t cells[MAX_ROWS][TIMELINE_SLICES];
};

static void add_fault(struct heat *heat, uint32_t process, const struct event *event)
{
    uint64_t address = event->address % ((uint64_t)1 << ADDRESS_BITS);
    uint64_t key = (uint64_t)process << (ADDRESS_BITS - PAGE_SHIFT) | address >> heat->shift;
    uint32_t number = keys_add(&heat->numbers, key);
    if (!heat->rows && number == heat->chunk_count) {
        heat->chunks = room_for(number, heat->chunks, &heat->chunk_room, sizeof *heat->chunks);
        heat->chunks[heat->chunk_count++] = (struct chunk){ key, number };
    } else if (heat->rows && number < heat->chunk_count) {
        const struct selection *selection = heat->selection;
        heat->cells[heat->rows[number]]
                   [timeline_slice(selection->from_ns, selection->to_ns, event->time_ns)]++;
    }
}

static int add_faults(struct heat *heat, struct error *error)
{
    struct walk walk;
    if (walk_begin(&walk, heat->selection->catalog, heat->selection->filter, error))
        return -1;
    for (const struct log_record *record; (record = walk_next(&walk));)
        if (walk.selected && event_is_fault(&record->event))
            add_fault(heat, walk.process, &record->event);
    return walk_end(&walk, error);
}

static int lower_first(const void *left, const void *right)
{
    const struct chunk *a = left, *b = right;
    return (a->key > b->key) - (a->key < b->key);
}

/* Every row gets the same number of chunks, or else an even scan would show stripes. */
static size_t chunks_a_row(const struct heat *heat)
{
    return max_u64(1, (heat->chunk_count + MAX_ROWS - 1) / MAX_ROWS);
}

static void place_rows(struct heat *heat)
{
    if (heat->chunk_count)
        qsort(heat->chunks, heat->chunk_count, sizeof *heat->chunks, lower_first);
    heat->rows = must_allocate(heat->chunk_count, sizeof *heat->rows);
    for (size_t i = 0; i < heat->chunk_count; i++) {
        heat->rows[heat->chunks[i].number] = (uint8_t)(i / chunks_a_row(heat));
        heat->row_count = i / chunks_a_row(heat) + 1;
    }
}

static json_t *row_json(const struct heat *heat, size_t row)
{
    uint64_t key = heat->chunks[row * chunks_a_row(heat)].key;
    uint64_t process = key >> (ADDRESS_BITS - PAGE_SHIFT);
    uint64_t address = (key - (process << (ADDRESS_BITS - PAGE_SHIFT))) << heat->shift;
    json_t *faults = json_array();
    for (size_t slice = 0; slice < TIMELINE_SLICES; slice++)
        json_array_append_new(faults, field_count(heat->cells[row][slice]));
    return json_pack("{s:o, s:o, s:o}", "pid", field_count(heat->selection->catalog->processes[process].pid),
                     "address", json_sprintf("0x%" PRIx64, address), "faults", faults);
}

json_t *heat_json(const struct selection *selection, struct error *error)
{
    struct heat *heat = must_allocate(1, sizeof *heat);
    heat->selection = selection;
    heat->shift = PAGE_SHIFT;
    while (selection->catalog->new_pages >> (heat->shift - PAGE_SHIFT) > WANTED_CHUNKS)
        heat->shift++;
    int result = add_faults(heat, error);
    place_rows(heat);
    json_t *rows = result || add_faults(heat, error) ? NULL : json_array();
    for (size_t row = 0; rows && row < heat->row_count; row++)
        json_array_append_new(rows, row_json(heat, row));
    keys_free(&heat->numbers);
    free(heat->chunks);
    free(heat->rows);
    free(heat);
    return rows;
}
