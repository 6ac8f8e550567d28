/* Runs many trials over one pass of a trace. While the caller reads the next part, other threads run the
 * last one, a trial at a time each. */
#pragma once

#include "tools/sim/curve.h"
#include "tools/sim/feed.h"
#include "tools/sim/rental.h"
#include "tools/sim/trial.h"

enum { SIMULATION_STREAM_STEPS = 1 << 18 };

/* The caller owns all that this points to, and leaves it alone until simulation_finish. */
struct simulation_setup {
    struct trial *trials;
    size_t trial_count;
    uint64_t seed;
    struct augment augment;
    unsigned jobs;       /* with 1, everything happens on the caller's thread */
    struct curve *curve; /* each is fed too, unless NULL; for traces of one memory */
    struct rental_optimum *optimum;

    /* Called now and then, on the caller's thread, unless NULL. `fraction` is of the part under way. */
    void (*report)(void *context, double fraction, uint64_t requests);
    void *context;
};

struct simulation;

struct simulation *simulation_create(const struct simulation_setup *setup);
void simulation_destroy(struct simulation *simulation);

struct sink simulation_sink(struct simulation *simulation);

/* Waits for the last part; the tallies are then complete. 0, or -1 with a message. */
int simulation_finish(struct simulation *simulation, struct error *error);
