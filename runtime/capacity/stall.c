/* Time earns credit at the target's rate, and stall spends it. In debt, each refault or soft fault adds a
 * page. In credit, each round takes a step away, and the step grows for as long as nothing comes back. */
#include "runtime/capacity/stall.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/capacity/demand.h"
#include "runtime/common/units.h"

#define ROUND_NS (25 * NS_PER_MS)

/* The share is a bound, and the rule swings about what it aims at. */
#define AIM 0.8

/* While the whole run so far, first touches included, is over that aim. */
#define CATCHING_UP_AIM 0.5

/* In seconds of earnings: a quiet past excuses little, and a change of phase is soon forgiven. */
#define MOST_CREDIT_NS 0.1e9
#define MOST_DEBT_NS 0.5e9

#define LEAST_STEP_PAGES 4.0
#define MOST_STEP_SHARE 0.0625
#define QUICKENING 1.5

void stall_start(struct stall_rule *rule, uint32_t target_millionths)
{
    *rule = (struct stall_rule){
        .target_share = target_millionths / 1e6,
        .capacity_pages = DEMAND_FIRST_PAGES,
        .step_pages = LEAST_STEP_PAGES,
        .round_end_ns = DEMAND_FIRST_ROUND_NS,
        .history_step_ns = ROUND_NS,
    };
}

static void end_round(struct stall_rule *rule, const struct demand *demand, uint64_t now_ns)
{
    double allowed_ns = rule->share * (double)ROUND_NS;
    if (rule->round_stall_ns == 0)
        rule->capacity_pages = demand_trim(demand, rule->capacity_pages);
    if (rule->credit_ns <= 0 || rule->round_stall_ns > allowed_ns) {
        rule->step_pages = LEAST_STEP_PAGES;
    } else {
        rule->capacity_pages -= rule->step_pages;
        if (rule->round_stall_ns < allowed_ns / 2)
            rule->step_pages = fmin(rule->step_pages * QUICKENING, rule->capacity_pages * MOST_STEP_SHARE);
        rule->step_pages = fmax(rule->step_pages, LEAST_STEP_PAGES);
    }
    rule->round_stall_ns = 0;
    rule->round_end_ns = now_ns + ROUND_NS;
}

static void remember(struct stall_rule *rule, uint64_t now_ns)
{
    while (now_ns / rule->history_step_ns > rule->history_count) {
        rule->history_pages[rule->history_count++] = (uint64_t)rule->capacity_pages;
        if (rule->history_count < STALL_HISTORY)
            continue;
        for (size_t i = 0; i < STALL_HISTORY / 2; i++)
            rule->history_pages[i] = rule->history_pages[2 * i + 1];
        rule->history_count = STALL_HISTORY / 2;
        rule->history_step_ns *= 2;
    }
}

static int by_size(const void *left, const void *right)
{
    uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

bool stall_settled_pages(const struct stall_rule *rule, uint64_t pages[3])
{
    uint64_t later[STALL_HISTORY / 2], count = rule->history_count / 2;
    if (count < 4)
        return false;
    memcpy(later, rule->history_pages + rule->history_count - count, count * sizeof *later);
    qsort(later, count, sizeof *later, by_size);
    for (uint64_t quartile = 1; quartile <= 3; quartile++)
        pages[quartile - 1] = later[count * quartile / 4];
    return true;
}

struct governor_decision stall_decide(struct stall_rule *rule, const struct governor_reading *reading,
                                      uint64_t ceiling_pages)
{
    remember(rule, reading->time_ns);
    struct demand demand = demand_since(&rule->last, reading);
    bool is_behind = (double)reading->counters.stall_ns > AIM * rule->target_share * (double)reading->time_ns;
    rule->share = rule->target_share * (is_behind ? CATCHING_UP_AIM : AIM);
    rule->credit_ns += rule->share * demand.passed_ns - demand.avoidable_stall_ns;
    rule->credit_ns = fmax(fmin(rule->credit_ns, rule->share * MOST_CREDIT_NS), -rule->share * MOST_DEBT_NS);
    rule->round_stall_ns += demand.avoidable_stall_ns;
    bool in_debt = rule->credit_ns < 0;
    rule->capacity_pages =
        demand_admit(&demand, rule->capacity_pages, demand.first_touches + (in_debt ? demand.refaults : 0));
    if (in_debt)
        rule->capacity_pages += fmin(demand.soft_faults, rule->capacity_pages * MOST_STEP_SHARE);
    if (reading->time_ns >= rule->round_end_ns)
        end_round(rule, &demand, reading->time_ns);
    return demand_decision(&rule->capacity_pages, ceiling_pages, reading, rule->round_end_ns);
}
