#include "tools/theory/probe.h"

#include <stdio.h>
#include <string.h>

#include "runtime/common/units.h"
#include "runtime/policy/random.h"

enum { SPARE_PAGES = PROBE_PAGES - PROBE_MAX_CAPACITY, MAX_PIECES = 12, MAX_REPEATS = 32 };

/* From 1 to `most`. */
static uint32_t draw_count(uint64_t *random_state, uint32_t most)
{
    return 1 + (uint32_t)random_below(random_state, most);
}

/* The same, but mostly small. */
static uint32_t draw_few(uint64_t *random_state, uint32_t most)
{
    return draw_count(random_state, draw_count(random_state, most));
}

static void push(struct probe *probe, uint32_t step, uint32_t repeats)
{
    for (; repeats && probe->count < PROBE_MAX_STEPS; repeats--)
        probe->steps[probe->count++] = (uint8_t)step;
}

static void repeat_tail(struct probe *probe, uint32_t length, uint32_t times)
{
    for (uint32_t i = 0; length <= probe->count && i < length * times; i++)
        push(probe, probe->steps[probe->count - length], 1);
}

static void mirror_tail(struct probe *probe, uint32_t length, uint64_t *random_state)
{
    uint32_t end = probe->count;
    push(probe, PROBE_SHRINK, (uint32_t)random_below(random_state, 2));
    for (uint32_t i = 1; i <= length && i <= end; i++)
        if (probe->steps[end - i] < PROBE_PAGES)
            push(probe, probe->steps[end - i], 1);
}

static void add_piece(struct probe *probe, uint32_t capacity_pages, uint64_t *random_state)
{
    enum { BURST, SCAN, SCATTER, LOOP, MIRROR, DIP, CHANGE, KINDS };
    uint32_t pages = capacity_pages + draw_few(random_state, SPARE_PAGES);
    uint32_t page = draw_count(random_state, pages) - 1, length = draw_count(random_state, pages);
    uint32_t depth = draw_few(random_state, capacity_pages);
    switch (random_below(random_state, KINDS)) {
    case BURST:
        push(probe, page, draw_few(random_state, MAX_REPEATS));
        break;
    case SCAN:
        for (uint32_t i = 0; i < length; i++)
            push(probe, (page + i) % pages, 1);
        break;
    case SCATTER:
        for (uint32_t i = 0; i < length; i++)
            push(probe, draw_count(random_state, pages) - 1, 1);
        break;
    case LOOP:
        repeat_tail(probe, length, draw_few(random_state, MAX_REPEATS));
        break;
    case MIRROR:
        mirror_tail(probe, length, random_state);
        break;
    case DIP:
        push(probe, PROBE_SHRINK, depth);
        push(probe, PROBE_GROW, depth);
        break;
    default:
        push(probe, random_below(random_state, 2) ? PROBE_GROW : PROBE_SHRINK, depth);
    }
}

void probe_invent(struct probe *probe, uint32_t capacity_pages, uint64_t *random_state)
{
    probe->count = 0;
    push(probe, PROBE_GROW, capacity_pages);
    for (uint32_t pieces = draw_count(random_state, MAX_PIECES); pieces; pieces--)
        add_piece(probe, capacity_pages, random_state);
}

void probe_cut(struct probe *probe, uint32_t first, uint32_t count)
{
    count = (uint32_t)min_u64(count, probe->count - first);
    probe->count -= count;
    memmove(probe->steps + first, probe->steps + first + count, probe->count - first);
}

/* Makes every burst longer and loops the end, which turns a passing weakness into a lasting one. */
static void exaggerate(struct probe *probe, uint32_t capacity_pages, uint64_t *random_state)
{
    struct probe old = *probe;
    uint32_t factor = draw_few(random_state, MAX_REPEATS);
    probe->count = 0;
    for (uint32_t i = 0; i < old.count; i++)
        push(probe, old.steps[i],
             i && old.steps[i] < PROBE_PAGES && old.steps[i] == old.steps[i - 1] ? factor : 1);
    uint32_t length = draw_count(random_state, capacity_pages + SPARE_PAGES);
    repeat_tail(probe, length, draw_count(random_state, MAX_REPEATS));
}

void probe_mutate(struct probe *probe, uint32_t capacity_pages, uint64_t *random_state)
{
    uint32_t at = draw_count(random_state, probe->count + 1) - 1;
    if (!random_below(random_state, 4)) {
        exaggerate(probe, capacity_pages, random_state);
        return;
    }
    if (!random_below(random_state, 3)) {
        probe_cut(probe, at, draw_few(random_state, MAX_REPEATS));
        return;
    }
    struct probe old = *probe;
    probe->count = at;
    add_piece(probe, capacity_pages, random_state);
    while (at < old.count)
        push(probe, old.steps[at++], 1);
}

void probe_tidy(struct probe *probe, uint32_t capacity_pages)
{
    uint8_t names[PROBE_PAGES] = { 0 }, named = 0;
    uint32_t capacity = 0, kept = 0;
    for (uint32_t i = 0; i < probe->count; i++) {
        uint8_t step = probe->steps[i];
        if (step == PROBE_GROW ? capacity == capacity_pages : capacity == 0)
            continue;
        capacity = capacity + (step == PROBE_GROW) - (step == PROBE_SHRINK);
        if (step < PROBE_PAGES && !names[step])
            names[step] = ++named;
        probe->steps[kept++] = step < PROBE_PAGES ? (uint8_t)(names[step] - 1) : step;
    }
    probe->count = kept;
}

uint32_t probe_peak_capacity(const struct probe *probe)
{
    uint32_t capacity = 0, peak = 0;
    for (uint32_t i = 0; i < probe->count; i++) {
        capacity = capacity + (probe->steps[i] == PROBE_GROW) - (probe->steps[i] == PROBE_SHRINK);
        peak = capacity > peak ? capacity : peak;
    }
    return peak;
}

void probe_to_sequence(const struct probe *probe, struct sequence *sequence)
{
    uint64_t capacity = 0;
    sequence_clear(sequence);
    for (uint32_t i = 0; i < probe->count; i++) {
        uint8_t step = probe->steps[i];
        capacity = capacity + (step == PROBE_GROW) - (step == PROBE_SHRINK);
        if (step < PROBE_PAGES)
            sequence_add(sequence, STEP_REQUEST, step);
        else if (i + 1 == probe->count || probe->steps[i + 1] != step)
            sequence_add_value(sequence, STEP_RESIZE, capacity);
    }
}

struct probe_text probe_format(const struct probe *probe, uint32_t first, uint32_t end)
{
    struct probe_text result = { "" };
    char *at = result.text;
    for (uint32_t i = first, repeats; i < end; i += repeats) {
        uint8_t step = probe->steps[i];
        for (repeats = 1; i + repeats < end && probe->steps[i + repeats] == step;)
            repeats++;
        if (i > first)
            *at++ = ' ';
        at += step < PROBE_PAGES ? sprintf(at, "%d", step + 1) : sprintf(at, step == PROBE_GROW ? "+" : "-");
        if (repeats > 1)
            at += sprintf(at, "^%u", repeats);
    }
    return result;
}
