/* A page is worth keeping if it is used again within the break-even time, fault price / page price. The rule
 * cannot see which are. So each fault buys a page, and each round, a sixteenth of the break-even time, gives
 * some back. While those come back as refaults the pace stays at its least, where the refaults cost a quarter
 * of the rent. While they do not, it quickens, so that a memory gone cold is returned in about the break-even
 * time: the point at which one who rents skis should buy them. */
#include "runtime/capacity/rent.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/base/size.h"
#include "runtime/base/text.h"
#include "runtime/capacity/demand.h"

#define ROUNDS 16.0
#define LEAST_PACE 0.25
#define MOST_PACE 8.0
#define QUICKENING 1.4

/* Rent runs while the program is stalled, and the pager sees only a part of each stall. */
#define STALL_WEIGHT 4.0

#define SHORTEST_ROUND_NS (5.0 * (double)NS_PER_MS)
#define LONGEST_ROUND_NS (3600.0 * (double)NS_PER_SECOND)

static bool read_price(const char *text, double *price)
{
    char *end;
    *price = strtod(text, &end);
    return end != text && !*end && *price >= 0 && *price < 1e100;
}

static bool read_break_even(char *text, bool simulated, struct rent_prices *prices)
{
    struct error ignored;
    uint64_t length;
    char *last = text + strlen(text) - (*text != '\0');
    if (simulated ? *last != 'r' : strspn(text, "0123456789.") == strlen(text))
        return false;
    if (simulated)
        *last = '\0';
    if (simulated ? count_parse(text, &length, &ignored) : duration_parse(text, &length, &ignored))
        return false;
    *prices = (struct rent_prices){ (double)length / (simulated ? 1 : (double)NS_PER_SECOND), 1 };
    return true;
}

static bool read_prices(char *text, struct rent_prices *prices)
{
    *prices = (struct rent_prices){ -1, -1 };
    for (int position = 0; text; position++) {
        char *value = strsep(&text, ",");
        const char *name = strchr(value, '=') ? text_trim(strsep(&value, "=")) : position ? "page" : "fault";
        double *price = strcmp(name, "fault") == 0 || strcmp(name, "alpha") == 0 ? &prices->fault
                        : strcmp(name, "page") == 0 || strcmp(name, "beta") == 0 ? &prices->page
                                                                                 : NULL;
        if (!price || *price >= 0 || !read_price(text_trim(value), price))
            return false;
    }
    return prices->fault >= 0 && prices->page >= 0 && prices->fault + prices->page > 0;
}

int rent_parse(const char *text, bool simulated, struct rent_prices *prices, struct error *error)
{
    char copy[128];
    if (snprintf(copy, sizeof copy, "%s", text) < (int)sizeof copy &&
        (strchr(copy, ',') ? read_prices(copy, prices) : read_break_even(text_trim(copy), simulated, prices)))
        return 0;
    return error_set(
        error,
        "--rent: '%.80s' is not a pair of prices; give that of a fault and that of a page held for a "
        "%s, as in fault=%s,page=1, or their ratio, as in %s",
        text, simulated ? "request" : "second", simulated ? "5000" : "2", simulated ? "5000r" : "2s");
}

void rent_start(struct rent_rule *rule, struct rent_prices prices)
{
    double break_even_ns = prices.page > 0 ? prices.fault / prices.page * (double)NS_PER_SECOND : INFINITY;
    *rule = (struct rent_rule){
        .break_even_ns = fmax(break_even_ns, 1),
        .capacity_pages = DEMAND_FIRST_PAGES,
        .pace = LEAST_PACE,
        .round_end_ns = DEMAND_FIRST_ROUND_NS,
    };
}

static void end_round(struct rent_rule *rule, const struct demand *demand, uint64_t now_ns)
{
    if (rule->round_returns > rule->released_pages / 2)
        rule->pace = fmax(rule->pace / 4, LEAST_PACE);
    else
        rule->pace = fmin(rule->pace * QUICKENING, MOST_PACE);
    double share = fmin(rule->pace * fmax(rule->round_running_ns, 0) / rule->break_even_ns, 0.5);
    if (rule->round_returns == 0)
        rule->capacity_pages = demand_trim(demand, rule->capacity_pages);
    rule->released_pages = rule->capacity_pages * share;
    rule->capacity_pages -= rule->released_pages;
    rule->round_running_ns = rule->round_returns = 0;
    rule->round_end_ns =
        now_ns + (uint64_t)fmin(fmax(rule->break_even_ns / ROUNDS, SHORTEST_ROUND_NS), LONGEST_ROUND_NS);
}

struct governor_decision rent_decide(struct rent_rule *rule, const struct governor_reading *reading,
                                     uint64_t ceiling_pages)
{
    struct demand demand = demand_since(&rule->last, reading);
    /* A soft fault has no price of its own, but it lengthens the run, and more capacity widens the window. */
    double stall_pages =
        rule->capacity_pages * STALL_WEIGHT * demand.avoidable_stall_ns / rule->break_even_ns;
    double widening_pages = fmin(stall_pages, demand.soft_faults);
    rule->capacity_pages =
        demand_admit(&demand, rule->capacity_pages, demand.first_touches + demand.refaults);
    rule->capacity_pages += widening_pages;
    rule->round_returns += demand.refaults + widening_pages;
    rule->round_running_ns += demand.passed_ns - demand.avoidable_stall_ns;
    if (reading->time_ns >= rule->round_end_ns)
        end_round(rule, &demand, reading->time_ns);
    return demand_decision(&rule->capacity_pages, ceiling_pages, reading, rule->round_end_ns);
}
