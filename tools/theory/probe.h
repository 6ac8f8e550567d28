/* A short request sequence that a search can make, change and print cheaply. */
#pragma once

#include "tools/sim/sequence.h"

enum { PROBE_MAX_STEPS = 512, PROBE_MAX_CAPACITY = 60, PROBE_PAGES = 64 };
enum { PROBE_GROW = PROBE_PAGES, PROBE_SHRINK };

/* Each step is a page below PROBE_PAGES, or a change of the capacity by one. */
struct probe {
    uint32_t count;
    uint8_t steps[PROBE_MAX_STEPS];
};

/* Growths to `capacity_pages`, then bursts, loops, mirror images and dips. */
void probe_invent(struct probe *probe, uint32_t capacity_pages, uint64_t *random_state);

/* Cuts a piece out, puts a new one in, or exaggerates the whole. */
void probe_mutate(struct probe *probe, uint32_t capacity_pages, uint64_t *random_state);

void probe_cut(struct probe *probe, uint32_t first, uint32_t count);

/* Drops shrinks below 0, growths past `capacity_pages` and requests at capacity 0, and numbers the pages in
 * order of appearance. */
void probe_tidy(struct probe *probe, uint32_t capacity_pages);

/* The rest take tidy probes. */

uint32_t probe_peak_capacity(const struct probe *probe);

/* A run of growths or of shrinks becomes one resize, as when the printed probe is read back. */
void probe_to_sequence(const struct probe *probe, struct sequence *sequence);

struct probe_text {
    char text[3 * PROBE_MAX_STEPS + 1];
};

/* Steps `first` to `end` - 1 in the paper's notation, with pages counted from 1. */
struct probe_text probe_format(const struct probe *probe, uint32_t first, uint32_t end);
