/* One simulated memory in one trial: a policy's cache, and the capacity that the plan gives it. One thread
 * uses it at a time. */
#pragma once

#include "runtime/base/error.h"
#include "tools/sim/sequence.h"
#include "tools/sim/trial.h"

struct memory;

/* A trial with LFD in it needs `whole_steps`, the length of the sequence. NULL on failure. */
struct memory *memory_create(const struct trial *trial, uint64_t seed, struct augment augment,
                             size_t whole_steps, struct error *error);
void memory_destroy(struct memory *memory);

/* Runs the steps from `start` to before `end`, which follow those of the last call, or begin a new part.
 * `next_uses` is for LFD. 0, or -1 with a message. */
int memory_run(struct memory *memory, const struct sequence *part, const uint32_t *next_uses, size_t start,
               size_t end, struct error *error);

void memory_add_tally(struct memory *memory, struct tally *sum);
