#include "tools/sim/live/forecast.h"

#include <math.h>
#include <stdlib.h>

#include "tools/sim/live/lookahead.h"
#include "tools/sim/live/model.h"

/* The median of the first CENTRAL_GUESSES is the prediction. */
static const struct guess guesses[] = {
    { TOUCHES_LIKELY, .seed = 0 },
    { TOUCHES_LIKELY, .room = 0.25, .lead = -0.1, .seed = 1 },
    { TOUCHES_LIKELY, .room = -0.25, .lead = 0.1, .seed = 2 },
    { TOUCHES_LIKELY, .room = 1, .lead = 1, .paced_by_faults = true, .seed = 3 },
    { TOUCHES_LIKELY, .room = -1, .lead = -1, .seed = 4 },
    { TOUCHES_NONE, .lead = -0.5, .seed = 5 },
    { TOUCHES_MANY, .lead = 0.5, .paced_by_faults = true, .seed = 6 },
};

enum { CENTRAL_GUESSES = 3, GUESSES = COUNT_OF(guesses) };

struct forecast {
    const struct trial *trial;
    uint64_t seed;
    struct model *models[GUESSES];
    size_t model_count;
    struct model_escape escape;
    bool started;

    struct lookahead lookahead;
    size_t values_taken;
    uint64_t reserved_pages, contested_pages;
    struct tally tally;
};

struct forecast *forecast_create(const struct trial *trial, uint64_t seed)
{
    struct forecast *forecast = must_allocate(1, sizeof *forecast);
    forecast->trial = trial;
    forecast->seed = seed;
    forecast->model_count = trial->live->one_guess ? 1 : GUESSES;
    for (size_t i = 0; i < forecast->model_count; i++)
        forecast->models[i] = model_create(trial, guesses[i], &forecast->escape);
    return forecast;
}

void forecast_destroy(struct forecast *forecast)
{
    if (!forecast)
        return;
    for (size_t i = 0; i < forecast->model_count; i++)
        model_destroy(forecast->models[i]);
    lookahead_free(&forecast->lookahead);
    free(forecast);
}

static void count_request(struct forecast *forecast)
{
    uint64_t capacity_pages = model_state(forecast->models[0])->capacity_pages;
    forecast->tally.requests++;
    forecast->tally.unlimited |= capacity_pages == SIZE_UNLIMITED;
    forecast->tally.held += (double)max_u64(capacity_pages, FLOOR_PAGES);
}

static void take_step(struct forecast *forecast, const struct delayed_step *delayed)
{
    enum step_kind kind = step_kind(delayed->step);
    if (step_is_counted(kind))
        count_request(forecast);
    if (kind == STEP_NOTE)
        *(note_kind(delayed->step) == NOTE_RESERVED ? &forecast->reserved_pages
                                                    : &forecast->contested_pages) =
            note_amount(delayed->step);
    for (struct model **model = forecast->models; model < forecast->models + forecast->model_count; model++)
        if (kind <= STEP_LOAD)
            model_request(*model, delayed->id, step_is_counted(kind), &delayed->unseen);
        else if (kind == STEP_FORGET)
            model_forget(*model, delayed->id);
        else if (kind == STEP_RESIZE)
            model_resize(*model, delayed->value);
        else if (kind == STEP_TIME)
            model_pass_time(*model, delayed->value);
        else
            model_reserve(*model, forecast->reserved_pages, forecast->contested_pages);
}

static void take_due_steps(struct forecast *forecast, bool ending)
{
    for (size_t i = 0; !forecast->started && i < forecast->model_count; i++)
        model_start(forecast->models[i], forecast->seed);
    forecast->started = true;
    for (const struct delayed_step *delayed; (delayed = lookahead_take(&forecast->lookahead, ending));)
        take_step(forecast, delayed);
}

static void add_steps(struct forecast *forecast, const struct sequence *part, size_t start, size_t end)
{
    if (!start)
        forecast->values_taken = 0;
    for (size_t i = start; i < end; i++) {
        enum step_kind kind = step_kind(part->steps[i]);
        bool has_value = kind == STEP_RESIZE || kind == STEP_TIME;
        lookahead_add(&forecast->lookahead, part->steps[i],
                      has_value ? part->values[forecast->values_taken++] : 0);
        take_due_steps(forecast, false);
    }
}

int forecast_run(struct forecast *forecast, const struct sequence *part, size_t start, size_t end,
                 struct error *error)
{
    if (setjmp(forecast->escape.place))
        return error_set(error, "%s", forecast->escape.failure);
    add_steps(forecast, part, start, end);
    return 0;
}

static const struct model_state *central_state(const struct forecast *forecast)
{
    const struct model_state *a = model_state(forecast->models[0]);
    if (forecast->model_count < CENTRAL_GUESSES)
        return a;
    const struct model_state *b = model_state(forecast->models[1]), *c = model_state(forecast->models[2]);
    if ((a->faults <= b->faults) == (a->faults >= c->faults))
        return a;
    return (b->faults <= a->faults) == (b->faults >= c->faults) ? b : c;
}

static void add_range(const struct forecast *forecast, struct tally *sum)
{
    uint64_t least = UINT64_MAX, most = 0, blind = model_state(forecast->models[0])->blind_unmaps;
    for (size_t i = 0; i < forecast->model_count; i++) {
        const struct model_state *state = model_state(forecast->models[i]);
        least = min_u64(least, state->faults);
        most = max_u64(most, state->faults);
        sum->unbounded |= state->overrun;
    }
    /* A few guesses seldom hit the ends of what can happen, and no two runs of a real program are quite
     * alike. */
    uint64_t margin = forecast->model_count > 1 ? (most - least) / 4 + (uint64_t)sqrt((double)most) / 2 : 0;
    /* A page that was unmapped blindly may have come back at once, or stayed in another's place. */
    sum->faults_low += excess_u64(least, margin + min_u64(blind, least) / 2);
    sum->faults_high += most + margin + 2 * blind;
}

int forecast_finish(struct forecast *forecast, struct tally *sum, struct error *error)
{
    if (setjmp(forecast->escape.place))
        return error_set(error, "%s", forecast->escape.failure);
    take_due_steps(forecast, true);
    const struct model_state *state = central_state(forecast);
    sum->requests += forecast->tally.requests;
    sum->held += forecast->tally.held;
    sum->unlimited |= forecast->tally.unlimited;
    sum->faults += state->faults;
    sum->soft_faults += state->soft_faults;
    sum->changed |= state->changed;
    add_range(forecast, sum);
    return 0;
}
