#include "tools/theory/judge.h"

#include <math.h>

#include "tools/theory/ratio.h"

enum { SEEDS = 32, MARGIN_STANDARD_ERRORS = 4 };

/* What the policy had at each step of a probe. */
struct course {
    bool faulted[PROBE_MAX_STEPS];
    uint32_t capacity_pages[PROBE_MAX_STEPS]; /* after the step */
};

static int follow(struct subject *subject, const struct probe *probe, struct course *course)
{
    bool faulted[PROBE_MAX_STEPS];
    probe_to_sequence(probe, &subject->scratch);
    if (play_policy(subject->policy, subject->seed, &subject->scratch, faulted, subject->error) < 0)
        return -1;
    for (uint32_t i = 0, played = 0, capacity = 0; i < probe->count; i++) {
        uint8_t step = probe->steps[i];
        capacity = capacity + (step == PROBE_GROW) - (step == PROBE_SHRINK);
        course->capacity_pages[i] = capacity;
        while (step < PROBE_PAGES && step_kind(subject->scratch.steps[played]) != STEP_REQUEST)
            played++;
        course->faulted[i] = step < PROBE_PAGES && faulted[played++];
    }
    return 0;
}

/* Lengthens the subsequence that starts at `first` for as long as it is short. The verdict keeps the shortest
 * breach, and as its nearness the most faults by which any exceeds its width. */
static void judge_from(const struct probe *probe, const struct course *course, uint32_t first,
                       struct verdict *verdict)
{
    uint64_t seen = 0;
    uint32_t width = 0, faults = 0;
    for (uint32_t i = first; i < probe->count; i++) {
        uint64_t bit = probe->steps[i] < PROBE_PAGES ? (uint64_t)1 << probe->steps[i] : 0;
        width += (bit & ~seen) != 0;
        seen |= bit;
        faults += course->faulted[i];
        if (width > course->capacity_pages[i])
            return;
        if (faults <= width)
            continue;
        if (!verdict->broken || i + 1 - first < verdict->end - verdict->first)
            *verdict = (struct verdict){ .broken = true,
                                         .nearness = verdict->nearness,
                                         .faults = faults,
                                         .first = first,
                                         .end = i + 1,
                                         .width = width };
        verdict->nearness = fmax(verdict->nearness, faults - width);
    }
}

int judge_conservative(struct subject *subject, const struct probe *probe, struct verdict *verdict)
{
    struct course course;
    *verdict = (struct verdict){ 0 };
    if (follow(subject, probe, &course))
        return -1;
    /* Dropping steps from the front that are not faults leaves a subsequence short, and no wider. */
    for (uint32_t first = 0; first < probe->count; first++)
        if (course.faulted[first])
            judge_from(probe, &course, first, verdict);
    return 0;
}

static void find_tightest_bound(const struct sequence *sequence, uint32_t k, struct verdict *verdict)
{
    enum { MOST_VALUES_OF_H = 8 };
    uint32_t stride = (k + MOST_VALUES_OF_H - 1) / MOST_VALUES_OF_H;
    verdict->allowed_faults = INFINITY;
    for (uint32_t less = 0; less < k; less += stride) {
        uint64_t optimum = play_optimum(sequence, k - less, k);
        struct fraction ratio = ratio_dynamic(k - less, k);
        double allowed = (double)(ratio.numerator * optimum) / (double)ratio.denominator + k;
        if (allowed < verdict->allowed_faults)
            *verdict = (struct verdict){
                .h = k - less, .k = k, .optimum_faults = optimum, .allowed_faults = allowed
            };
    }
}

/* The search chose the sequence by one seed, so that seed's luck is left out. */
static int confirm_with_other_seeds(struct subject *subject, struct verdict *verdict)
{
    double sum = 0, squares = 0;
    for (uint64_t i = 1; i <= SEEDS; i++) {
        double faults =
            (double)play_policy(subject->policy, subject->seed + i, &subject->scratch, NULL, subject->error);
        if (faults < 0)
            return -1;
        verdict->averaged |= faults != verdict->faults;
        sum += faults;
        squares += faults * faults;
    }
    verdict->faults = sum / SEEDS;
    double standard_error = sqrt((squares - sum * sum / SEEDS) / (SEEDS - 1) / SEEDS);
    verdict->broken = verdict->faults - MARGIN_STANDARD_ERRORS * standard_error > verdict->allowed_faults;
    return 0;
}

int judge_competitive(struct subject *subject, const struct probe *probe, struct verdict *verdict)
{
    /* By Theorem 4 only faults beyond the width of short subsequences can break the bound, so they show the
     * way long before the ratio does. */
    struct verdict conservative;
    *verdict = (struct verdict){ 0 };
    if (judge_conservative(subject, probe, &conservative))
        return -1;
    int64_t faults = play_policy(subject->policy, subject->seed, &subject->scratch, NULL, subject->error);
    if (faults <= 0)
        return (int)faults;
    find_tightest_bound(&subject->scratch, probe_peak_capacity(probe), verdict);
    verdict->faults = (double)faults;
    verdict->nearness = conservative.nearness + verdict->faults / verdict->allowed_faults;
    return verdict->faults > verdict->allowed_faults ? confirm_with_other_seeds(subject, verdict) : 0;
}
