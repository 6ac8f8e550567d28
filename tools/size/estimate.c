/* A sample of one page in N, in 1/N of the capacity, takes about 1/N of the refaults (Waldspurger and others,
 * "Efficient MRC construction with SHARDS", FAST 2015). */
#include "tools/size/estimate.h"

#include <math.h>
#include <stdlib.h>

#include "runtime/log/fields.h"
#include "runtime/policy/cache.h"
#include "tools/sim/simulation.h"
#include "tools/size/sample.h"

enum { STEPS_TO_PEAK = 40, STEPS = 44, LEAST_POINTS = 24 };

struct point {
    uint64_t capacity_pages;
    double refaults, soft_faults;
};

struct estimate {
    const struct estimate_request *request;
    struct sample sample;
    uint64_t peak_pages, first_touches, least_pages, ample_ns;
    struct fault_costs prices;
    struct point points[STEPS];
    size_t count;
};

/* Where fresh pages were filled ahead, the totals count some that the program never touched. */
static void scale_up(struct estimate *estimate)
{
    const struct sample *sample = &estimate->sample;
    estimate->peak_pages = sample->totals.peak_paged_pages;
    estimate->first_touches = sample->totals.counters.first_touches;
    if (sample->shift > SAMPLE_LEAST_SHIFT) {
        estimate->peak_pages = min_u64(estimate->peak_pages, sample->sampled_peak_pages << sample->shift);
        estimate->first_touches = min_u64(estimate->first_touches + sample->totals.counters.prefetched,
                                          sample->sampled_first_touches << sample->shift);
    }
    estimate->least_pages = max_u64(sample->window_pages, FLOOR_PAGES << sample->shift);
}

/* The run's time without its own traps. The processor's time is a floor, should those be priced too high. */
static void choose_prices(struct estimate *estimate)
{
    const struct estimate_request *request = estimate->request;
    const struct totals *totals = &estimate->sample.totals;
    uint64_t trapped_ns = totals->counters.first_touches * request->costs.first_touch_ns +
                          totals->counters.soft_faults * request->costs.soft_fault_ns;
    estimate->ample_ns = max_u64(excess_u64(totals->wall_ns, trapped_ns),
                                 max_u64(min_u64(request->user_ns, totals->wall_ns), NS_PER_MS));
    estimate->prices =
        request->has_delay ? (struct fault_costs){ .refault_ns = request->delay_ns } : request->costs;
}

static void choose_capacities(struct estimate *estimate)
{
    for (uint64_t step = 1; step <= STEPS; step++)
        if (estimate->peak_pages * step / STEPS_TO_PEAK >= estimate->least_pages)
            estimate->points[estimate->count++].capacity_pages = estimate->peak_pages * step / STEPS_TO_PEAK;
    if (estimate->count >= LEAST_POINTS)
        return;
    /* A program that is hardly larger than the window. */
    estimate->count = LEAST_POINTS;
    for (uint64_t i = 0; i < LEAST_POINTS; i++)
        estimate->points[i].capacity_pages =
            estimate->least_pages + 3 * estimate->least_pages * i / (2 * LEAST_POINTS);
}

/* In proportion to the sample's true share of the peak, so that both fit at the same point. */
static uint64_t sampled_pages(const struct estimate *estimate, uint64_t pages)
{
    return (uint64_t)round((double)pages *
                           ratio_of(estimate->sample.sampled_peak_pages, estimate->peak_pages));
}

static int simulate(struct estimate *estimate, struct error *error)
{
    struct contender lru = { "lru", cache_builtin("lru") };
    struct live_setup live = { .one_guess = true };
    struct plan plans[STEPS];
    struct trial trials[STEPS];
    window_option_parse(NULL, &live.window, error);
    for (size_t i = 0; i < estimate->count; i++) {
        plans[i] =
            (struct plan){ PLAN_CONSTANT,
                           .capacity_pages = sampled_pages(estimate, estimate->points[i].capacity_pages) };
        trials[i] = (struct trial){ &lru, &plans[i], .live = &live };
    }
    struct simulation_setup setup = { trials, estimate->count, .augment = { 1, 1 }, .jobs = 2 };
    struct simulation *simulation = simulation_create(&setup);
    struct sink sink = simulation_sink(simulation);
    struct sample again = { estimate->sample.totals, estimate->sample.records,
                            .shift = estimate->sample.shift };
    sink.sample_shift = again.shift;
    bool failed =
        sample_read(estimate->request->log, &again, &sink, error) || simulation_finish(simulation, error);
    simulation_destroy(simulation);
    for (size_t i = 0; i < estimate->count; i++) {
        struct point *point = &estimate->points[i];
        point->refaults =
            (double)(excess_u64(trials[i].tally.faults, again.sampled_first_touches) << again.shift);
        point->soft_faults = (double)(trials[i].tally.soft_faults << again.shift);
    }
    return failed ? -1 : 0;
}

static double slowdown_at(const struct estimate *estimate, const struct point *point, bool counts_soft_faults)
{
    double stall_ns = point->refaults * (double)estimate->prices.refault_ns;
    if (counts_soft_faults)
        stall_ns += point->soft_faults * (double)estimate->prices.soft_fault_ns;
    return 1 + stall_ns / (double)estimate->ample_ns;
}

/* Level beyond the ends. */
static double refaults_at(const struct estimate *estimate, double pages)
{
    const struct point *above = estimate->points, *last = &estimate->points[estimate->count - 1];
    while (above < last && (double)above->capacity_pages < pages)
        above++;
    if (above == estimate->points || (double)above->capacity_pages < pages)
        return above->refaults;
    const struct point *below = above - 1;
    double part =
        (pages - (double)below->capacity_pages) / (double)(above->capacity_pages - below->capacity_pages);
    return below->refaults + part * (above->refaults - below->refaults);
}

/* The sample may hold too many or too few of the pages that fill the capacity, and of those that fault. The
 * range allows two standard errors for each. */
static json_t *point_json(const struct estimate *estimate, const struct point *point)
{
    double pages = (double)point->capacity_pages, first = (double)estimate->first_touches;
    double sideways = 2 * pages / sqrt((double)max_u64(1, sampled_pages(estimate, point->capacity_pages)));
    sideways *= sqrt(fmax(0, 1 - ratio_of(point->capacity_pages, estimate->peak_pages)));
    double left = refaults_at(estimate, pages - sideways), right = refaults_at(estimate, pages + sideways);
    double error = 2 * estimate->sample.relative_error;
    double noise = sqrt((first + point->refaults) * (double)(1U << estimate->sample.shift));
    double low = fmin(point->refaults, fmin(left, right)) * fmax(0, 1 - error) - noise;
    double high = fmax(point->refaults, fmax(left, right)) * (1 + error) + noise;
    return json_pack(
        "{s:o, s:o, s:o, s:o, s:o, s:o, s:f}", "capacity_bytes", field_pages(point->capacity_pages), "faults",
        field_count((uint64_t)(first + point->refaults)), "faults_low",
        field_count((uint64_t)fmax(0, first + low)), "faults_high", field_count((uint64_t)(first + high)),
        "refaults", field_count((uint64_t)point->refaults), "soft_faults",
        field_count((uint64_t)point->soft_faults), "slowdown", slowdown_at(estimate, point, true));
}

/* The least capacity from which on the slowdown is no more; null if that lies below the curve. */
static json_t *least_capacity(const struct estimate *estimate, double slowdown, bool counts_soft_faults)
{
    const struct point *point = &estimate->points[estimate->count - 1];
    while (point > estimate->points && slowdown_at(estimate, point - 1, counts_soft_faults) <= slowdown)
        point--;
    return point == estimate->points ? json_null() : field_pages(point->capacity_pages);
}

static json_t *threshold_json(const struct estimate *estimate, double slowdown)
{
    return json_pack("{s:f, s:o, s:o}", "slowdown", slowdown, "capacity_bytes",
                     least_capacity(estimate, slowdown, true), "refaults_only_bytes",
                     least_capacity(estimate, slowdown, false));
}

/* The pages in the window may all be in use, though none is seen. */
static json_t *working_set_json(const struct estimate *estimate)
{
    json_t *slices = json_array();
    for (size_t i = 0; i < SAMPLE_SLICES; i++) {
        const struct slice *slice = &estimate->sample.slices[i];
        uint64_t alive = min_u64(slice->alive_pages, estimate->peak_pages);
        uint64_t touched = min_u64(alive, max_u64(slice->touched_pages, estimate->sample.window_pages));
        json_array_append_new(slices, json_pack("{s:o, s:o}", "touched_bytes", field_pages(touched),
                                                "paged_bytes", field_pages(alive)));
    }
    return slices;
}

static json_t *estimate_json(const struct estimate *estimate)
{
    json_t *curve = json_array();
    for (size_t i = 0; i < estimate->count; i++)
        json_array_append_new(curve, point_json(estimate, &estimate->points[i]));
    const struct totals *totals = &estimate->sample.totals;
    return json_pack("{s:o, s:o, s:o, s:o, s:o, s:o, s:o, s:o, s:o, s:[ooo], s:o, s:o}", "peak_paged_bytes",
                     field_pages(estimate->peak_pages), "first_touches", field_count(estimate->first_touches),
                     "processes", field_count(totals->processes), "unpaged_programs",
                     field_count(totals->unpaged_programs), "sampled_one_in",
                     field_count(1U << estimate->sample.shift), "wall_seconds",
                     field_seconds(totals->wall_ns), "ample_seconds", field_seconds(estimate->ample_ns),
                     "refault_seconds", field_seconds(estimate->prices.refault_ns), "soft_fault_seconds",
                     field_seconds(estimate->prices.soft_fault_ns), "thresholds",
                     threshold_json(estimate, 1.1), threshold_json(estimate, 1.5),
                     threshold_json(estimate, 2), "working_set", working_set_json(estimate), "curve", curve);
}

json_t *estimate_make(const struct estimate_request *request, struct error *error)
{
    struct estimate estimate = { .request = request };
    if (sample_survey(request->log, &estimate.sample, error) ||
        sample_read(request->log, &estimate.sample, NULL, error))
        return NULL;
    scale_up(&estimate);
    choose_prices(&estimate);
    choose_capacities(&estimate);
    return simulate(&estimate, error) ? NULL : estimate_json(&estimate);
}
