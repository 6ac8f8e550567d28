/* A live run without the program: the pager's own deciding layer, under one guess at the touches that a log
 * lacks. One thread uses a model at a time. */
#pragma once

#include <setjmp.h>

#include "tools/sim/live/guess.h"
#include "tools/sim/trial.h"

/* Where a model jumps to when its policy fails. It is then good only for model_destroy. */
struct model_escape {
    jmp_buf place;
    const char *failure;
};

struct model_state {
    uint64_t faults, soft_faults;
    uint64_t blind_unmaps; /* of pages about whose use the log had nothing to say */
    uint64_t capacity_pages;
    bool changed; /* the schedule got past its first step */
    bool overrun; /* the guess wanted more touches than it may make up, so `faults` is too low */
};

struct model;

struct model *model_create(const struct trial *trial, struct guess guess, struct model_escape *escape);
void model_destroy(struct model *model);

/* The first call that may jump. */
void model_start(struct model *model, uint64_t seed);

/* `id` is a dense number. */
void model_request(struct model *model, uint32_t id, bool counted, const struct unseen *unseen);
void model_forget(struct model *model, uint32_t id);
void model_pass_time(struct model *model, uint64_t recorded_ns);

/* The trace's own capacity has changed. */
void model_resize(struct model *model, uint64_t capacity_pages);

/* Pins and the floors of other processes take `reserved_pages` of the capacity, and those processes hold
 * `contested_pages`. */
void model_reserve(struct model *model, uint64_t reserved_pages, uint64_t contested_pages);

const struct model_state *model_state(const struct model *model);
