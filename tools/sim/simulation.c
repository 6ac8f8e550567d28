#include "tools/sim/simulation.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <time.h>

#include "runtime/common/units.h"
#include "runtime/plugin/crash_guard.h"
#include "tools/sim/lfd.h"
#include "tools/sim/live/forecast.h"
#include "tools/sim/memory.h"
#include "tools/sim/room.h"

enum {
    /* Trials that stream must all be alive at once, so when they are many it takes less memory to hold the
     * trace, and to run them one after another. */
    FEW_TRIALS = 8,
    HELD_PART_STEPS = 1 << 26,
    DETAILED_STEP_COST = 8,    /* in memory, against a plain step */
    SLICE_STEPS = 1 << 18,     /* between looks at progress and failure */
    THREAD_MIN_STEPS = 1 << 14 /* less work than this is not worth a thread */
};

/* One of the two, once the trial has begun. */
struct runner {
    struct memory *memory;
    struct forecast *forecast;
};

struct simulation {
    struct simulation_setup setup;
    struct runner **memories; /* by the memory's number, then by trial */
    size_t memory_room;

    /* The part under way: the caller's thread sets these while no worker runs. */
    struct sequence part;
    uint32_t memory;
    bool last;
    pthread_t *workers;
    unsigned worker_count;
    uint64_t earlier_steps;

    atomic_size_t next_task;
    atomic_uint_fast64_t steps_done;
    atomic_bool failed;
    struct error error; /* of the first thread to set `failed` */

    pthread_mutex_t next_uses_lock;
    uint32_t *next_uses;
};

static bool needs_future(const struct trial *trial)
{
    return !trial->contender->policy || trial->has_rival;
}

static const uint32_t *shared_next_uses(struct simulation *simulation)
{
    pthread_mutex_lock(&simulation->next_uses_lock);
    if (!simulation->next_uses)
        simulation->next_uses = lfd_next_uses(&simulation->part);
    pthread_mutex_unlock(&simulation->next_uses_lock);
    return simulation->next_uses;
}

static void report_progress(struct simulation *simulation)
{
    const struct simulation_setup *setup = &simulation->setup;
    double steps = (double)simulation->part.count, all = steps * (double)setup->trial_count;
    double fraction = all > 0 ? (double)simulation->steps_done / all : 1;
    if (setup->report)
        setup->report(setup->context, fraction, simulation->earlier_steps + (uint64_t)(fraction * steps));
}

static void clear_runner(struct runner *runner)
{
    memory_destroy(runner->memory);
    forecast_destroy(runner->forecast);
    *runner = (struct runner){ 0 };
}

static int run_trial(struct simulation *simulation, size_t index, struct error *error)
{
    const struct simulation_setup *setup = &simulation->setup;
    const struct sequence *part = &simulation->part;
    struct trial *trial = &setup->trials[index];
    struct runner *runner = &simulation->memories[simulation->memory][index];
    if (trial->live && !runner->forecast)
        runner->forecast = forecast_create(trial, setup->seed);
    if (!trial->live && !runner->memory &&
        !(runner->memory = memory_create(trial, setup->seed, setup->augment, part->count, error)))
        return -1;
    const uint32_t *next_uses = needs_future(trial) ? shared_next_uses(simulation) : NULL;
    for (size_t start = 0; start < part->count && !simulation->failed; start += SLICE_STEPS) {
        size_t end = min_u64(start + SLICE_STEPS, part->count);
        if (trial->live ? forecast_run(runner->forecast, part, start, end, error)
                        : memory_run(runner->memory, part, next_uses, start, end, error))
            return -1;
        simulation->steps_done += end - start;
        if (setup->jobs == 1)
            report_progress(simulation);
    }
    if (!simulation->last)
        return 0;
    if (!trial->live)
        memory_add_tally(runner->memory, &trial->tally);
    else if (forecast_finish(runner->forecast, &trial->tally, error))
        return -1;
    clear_runner(runner);
    return 0;
}

/* Task 0 is the curve and the optimum, and the others are the trials. */
static void run_task(struct simulation *simulation, size_t task)
{
    const struct simulation_setup *setup = &simulation->setup;
    if (!task) {
        if (setup->curve)
            curve_feed(setup->curve, &simulation->part);
        if (setup->optimum)
            rental_optimum_feed(setup->optimum, &simulation->part);
        return;
    }
    struct error error;
    crash_guard_enter(setup->trials[task - 1].contender->policy);
    int result = run_trial(simulation, task - 1, &error);
    crash_guard_leave();
    if (result && !atomic_exchange(&simulation->failed, true))
        error_format(&simulation->error, "policy %s: %s", setup->trials[task - 1].contender->name,
                     error.text);
}

static void *work(void *context)
{
    struct simulation *simulation = context;
    for (size_t task;
         !simulation->failed && (task = simulation->next_task++) <= simulation->setup.trial_count;)
        run_task(simulation, task);
    return NULL;
}

static void join_worker(struct simulation *simulation, pthread_t worker)
{
    for (;;) {
        struct timespec deadline;
        clock_gettime(CLOCK_REALTIME, &deadline);
        uint64_t ns = (uint64_t)deadline.tv_nsec + 100 * NS_PER_MS;
        deadline.tv_sec += (time_t)(ns / NS_PER_SECOND);
        deadline.tv_nsec = (long)(ns % NS_PER_SECOND);
        int busy = pthread_timedjoin_np(worker, NULL, &deadline);
        report_progress(simulation);
        if (!busy)
            return;
    }
}

static void free_memories(struct simulation *simulation, size_t number)
{
    struct runner *memories = simulation->memories[number];
    for (size_t i = 0; memories && i < simulation->setup.trial_count; i++)
        clear_runner(&memories[i]);
    free(memories);
    simulation->memories[number] = NULL;
}

int simulation_finish(struct simulation *simulation, struct error *error)
{
    while (simulation->worker_count)
        join_worker(simulation, simulation->workers[--simulation->worker_count]);
    if (simulation->last)
        free_memories(simulation, simulation->memory);
    lfd_free_next_uses(&simulation->part, simulation->next_uses);
    simulation->next_uses = NULL;
    simulation->earlier_steps += simulation->part.count;
    sequence_clear(&simulation->part);
    if (!simulation->failed)
        return 0;
    *error = simulation->error;
    return -1;
}

static void start_workers(struct simulation *simulation)
{
    const struct simulation_setup *setup = &simulation->setup;
    size_t tasks = setup->trial_count + (setup->curve || setup->optimum);
    bool worth_it = setup->jobs > 1 && simulation->part.count * tasks >= THREAD_MIN_STEPS;
    simulation->next_task = 0;
    simulation->steps_done = 0;
    while (worth_it && simulation->worker_count < min_u64(setup->jobs, tasks) &&
           !pthread_create(&simulation->workers[simulation->worker_count], NULL, work, simulation))
        simulation->worker_count++;
    if (!simulation->worker_count)
        work(simulation);
}

static int take_part(void *context, uint32_t memory, struct sequence *part, bool last, struct error *error)
{
    struct simulation *simulation = context;
    if (simulation_finish(simulation, error))
        return -1;
    struct sequence used = simulation->part;
    simulation->part = *part;
    *part = used;
    simulation->memory = memory;
    simulation->last = last;
    simulation->memories = room_for(memory, simulation->memories, &simulation->memory_room, sizeof(void *));
    if (!simulation->memories[memory])
        simulation->memories[memory] = must_allocate(simulation->setup.trial_count, sizeof(struct runner));
    start_workers(simulation);
    return 0;
}

struct simulation *simulation_create(const struct simulation_setup *setup)
{
    struct simulation *simulation = must_allocate(1, sizeof *simulation);
    simulation->setup = *setup;
    simulation->workers = must_allocate(setup->jobs, sizeof *simulation->workers);
    pthread_mutex_init(&simulation->next_uses_lock, NULL);
    return simulation;
}

void simulation_destroy(struct simulation *simulation)
{
    struct error unused;
    simulation->failed = true;
    simulation_finish(simulation, &unused);
    for (size_t number = 0; number < simulation->memory_room; number++)
        free_memories(simulation, number);
    free(simulation->memories);
    sequence_free(&simulation->part);
    free(simulation->workers);
    free(simulation);
}

struct sink simulation_sink(struct simulation *simulation)
{
    const struct simulation_setup *setup = &simulation->setup;
    struct sink sink = { .context = simulation, .take = take_part };
    for (size_t i = 0; i < setup->trial_count; i++) {
        sink.whole |= needs_future(&setup->trials[i]);
        sink.wants_time |= setup->trials[i].plan->kind == PLAN_SCHEDULE;
        sink.wants_unseen |= setup->trials[i].live != NULL;
        sink.wants_details |= setup->trials[i].contender->policy && setup->trials[i].contender->policy->uses;
    }
    sink.part_steps = setup->trial_count > FEW_TRIALS ? HELD_PART_STEPS : SIMULATION_STREAM_STEPS;
    if (sink.whole)
        sink.part_steps = feed_max_whole_steps();
    if (sink.wants_details && sink.part_steps > SIMULATION_STREAM_STEPS)
        sink.part_steps /= DETAILED_STEP_COST;
    return sink;
}
