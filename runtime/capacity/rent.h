/* RAM rental: the prices, and the rule that chooses a live run's capacity from them. Pure. */
#pragma once

#include <stdbool.h>

#include "runtime/base/error.h"
#include "runtime/capacity/decision.h"

struct rent_prices {
    double fault; /* the paper's alpha */
    double page;  /* its beta: one page, held for a second in a live run and for a request in sim */
};

/* "fault=F,page=P" or "F,P". Also the break-even alone: how long holding a page costs as much as a fault,
 * as a time ("2s"), or if `simulated` as requests ("5000r"). A price may be 0, but not both. */
int rent_parse(const char *text, bool simulated, struct rent_prices *prices, struct error *error);

struct rent_rule {
    double break_even_ns;
    double capacity_pages;
    double pace; /* the capacity is given back this many times over in a break-even time */
    struct governor_reading last;
    uint64_t round_end_ns;
    double round_running_ns, round_returns, released_pages;
};

void rent_start(struct rent_rule *rule, struct rent_prices prices);

struct governor_decision rent_decide(struct rent_rule *rule, const struct governor_reading *reading,
                                     uint64_t ceiling_pages);
