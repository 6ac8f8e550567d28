#include "runtime/capacity/pattern.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "runtime/base/size.h"
#include "runtime/policy/random.h"

enum { MILLION = 1000000, WALK_STEPS = 32768, WALK_STRIDES = 8 };

/* A live run cannot follow changes that come faster. */
#define SHORTEST_PERIOD_NS (2 * NS_PER_MS)

struct shape {
    uint64_t from_pages, to_pages;
    uint64_t period;
    uint64_t stride_pages;
    uint64_t seed;
    uint32_t duty_millionths;
};

struct pattern {
    const char *name;
    const char *example;
    void (*build)(struct schedule *schedule, const struct shape *shape);
    uint32_t duty_millionths; /* 0 unless it has just two levels */
    bool has_one_size;
};

static uint64_t part_of(uint64_t whole, uint64_t numerator, uint64_t denominator)
{
    return whole / denominator * numerator + whole % denominator * numerator / denominator;
}

static void build_levels(struct schedule *schedule, const struct shape *shape)
{
    schedule->period = shape->period;
    steps_add(schedule, 0, shape->from_pages);
    steps_add(schedule, max_u64(1, part_of(shape->period, shape->duty_millionths, MILLION)), shape->to_pages);
}

/* A curve moves every 5 ms or 16 counts, but in 16 to 1024 steps a period. Even, so as to reach its peak. */
static uint64_t curve_steps(const struct schedule *schedule, uint64_t period)
{
    bool timed = schedule->clock == SCHEDULE_TIME;
    uint64_t wanted = min_u64(max_u64(period / (timed ? 5 * NS_PER_MS : 16), 16), 1024);
    return min_u64(wanted, period / (timed ? NS_PER_MS : 1)) & ~(uint64_t)1;
}

static void build_curve(struct schedule *schedule, const struct shape *shape,
                        double (*height)(double step, double steps))
{
    uint64_t steps = curve_steps(schedule, shape->period);
    schedule->period = shape->period;
    for (uint64_t step = 0; step < steps; step++)
        steps_add(schedule, part_of(shape->period, step, steps),
                  steps_between(shape->from_pages, shape->to_pages, height((double)step, (double)steps)));
}

static double sawtooth_height(double step, double steps)
{
    return step / (steps - 1);
}

static double triangle_height(double step, double steps)
{
    return 1 - fabs(2 * step / steps - 1);
}

static double sine_height(double step, double steps)
{
    return (1 - cos(2 * M_PI * step / steps)) / 2;
}

static double ramp_height(double step, double steps)
{
    return step / steps;
}

static void build_sawtooth(struct schedule *schedule, const struct shape *shape)
{
    build_curve(schedule, shape, sawtooth_height);
}

static void build_triangle(struct schedule *schedule, const struct shape *shape)
{
    build_curve(schedule, shape, triangle_height);
}

static void build_sine(struct schedule *schedule, const struct shape *shape)
{
    build_curve(schedule, shape, sine_height);
}

static void build_ramp(struct schedule *schedule, const struct shape *shape)
{
    build_curve(schedule, shape, ramp_height);
    steps_add(schedule, shape->period, shape->to_pages);
    schedule->period = 0;
}

/* From the middle, one stride up or down at each step, held within the two sizes. */
static void build_walk(struct schedule *schedule, const struct shape *shape)
{
    uint64_t low = min_u64(shape->from_pages, shape->to_pages),
             high = max_u64(shape->from_pages, shape->to_pages);
    uint64_t stride = shape->stride_pages ? shape->stride_pages : max_u64(1, (high - low) / WALK_STRIDES);
    uint64_t steps = min_u64(WALK_STEPS, UINT64_MAX / shape->period);
    uint64_t pages = low + (high - low) / 2, state = shape->seed;
    schedule->period = steps * shape->period;
    for (uint64_t step = 0; step < steps; step++) {
        steps_add(schedule, step * shape->period, pages);
        if (random_next(&state) >> 63)
            pages += min_u64(stride, high - pages);
        else
            pages -= min_u64(stride, pages - low);
    }
}

static const struct pattern patterns[] = {
    { "square", "square:16M,64M,2s", build_levels, MILLION / 2, false },
    { "spike", "spike:64M,16M,2s", build_levels, MILLION / 10 * 9, false },
    { "jitter", "jitter:16M,100f", build_levels, MILLION / 2, true },
    { "sawtooth", "sawtooth:16M,64M,2s", build_sawtooth, 0, false },
    { "triangle", "triangle:16M,64M,2s", build_triangle, 0, false },
    { "sine", "sine:16M,64M,2s", build_sine, 0, false },
    { "ramp", "ramp:64M,16M,10s", build_ramp, 0, false },
    { "walk", "walk:16M,64M,100ms", build_walk, 0, false },
};

static const struct pattern *find_pattern(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(patterns); i++)
        if (strcasecmp(name, patterns[i].name) == 0)
            return &patterns[i];
    return NULL;
}

bool pattern_exists(const char *name)
{
    return find_pattern(name) != NULL;
}

static int take_options(const struct pattern *pattern, struct spec_fields *fields,
                        const struct schedule_options *options, struct shape *shape, struct error *error)
{
    const char *duty = pattern->duty_millionths ? steps_take_option(fields, "duty") : NULL;
    const char *stride = pattern->build == build_walk ? steps_take_option(fields, "stride") : NULL;
    if ((duty && percent_parse(duty, &shape->duty_millionths, error) < 0) ||
        (stride && steps_parse_size(stride, options, &shape->stride_pages, error) < 0))
        return -1;
    if (duty && (shape->duty_millionths == 0 || shape->duty_millionths == MILLION))
        return error_set(error, "the duty must be above 0%% and below 100%%");
    if (stride && shape->stride_pages == 0)
        return error_set(error, "the stride must be at least one page, 1p");
    return 0;
}

static int take_sizes(const struct pattern *pattern, const struct spec_fields *fields,
                      const struct schedule_options *options, struct shape *shape, struct error *error)
{
    if (steps_parse_size(fields->field[0], options, &shape->from_pages, error) < 0)
        return -1;
    if (pattern->has_one_size)
        shape->to_pages = excess_u64(shape->from_pages, 1);
    else if (steps_parse_size(fields->field[1], options, &shape->to_pages, error) < 0)
        return -1;
    bool needs_range = pattern->has_one_size || !pattern->duty_millionths;
    if (needs_range && max_u64(shape->from_pages, shape->to_pages) == SIZE_UNLIMITED)
        return error_set(error, "%s cannot move to or from max; give a size, as in %s", pattern->name,
                         pattern->example);
    return 0;
}

int pattern_build(struct schedule *schedule, const char *name, struct spec_fields *fields,
                  const struct schedule_options *options, struct error *error)
{
    const struct pattern *pattern = find_pattern(name);
    struct shape shape = { .seed = options->seed, .duty_millionths = pattern->duty_millionths };
    struct moment period;
    if (take_options(pattern, fields, options, &shape, error) < 0)
        return -1;
    if (fields->count != (pattern->has_one_size ? 2U : 3U))
        return error_set(error, "%s takes %s and a period, as in %s", pattern->name,
                         pattern->has_one_size ? "a size" : "two sizes", pattern->example);
    if (take_sizes(pattern, fields, options, &shape, error) < 0 ||
        steps_parse_moment(fields->field[fields->count - 1], options, &period, error) < 0)
        return -1;
    uint64_t shortest = period.clock == SCHEDULE_TIME ? SHORTEST_PERIOD_NS : 2;
    if (period.when < (pattern->build == build_walk ? shortest / 2 : shortest))
        return error_set(error, "the period is too short; give at least 2ms, or 2f");
    schedule->clock = period.clock;
    shape.period = period.when;
    pattern->build(schedule, &shape);
    return 0;
}
