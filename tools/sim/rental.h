/* RAM rental (section 6 of the paper): each request costs the price of a page times the capacity, and the
 * price of a fault if it is one. Time is counted in requests. */
#pragma once

#include "runtime/capacity/rent.h"
#include "tools/sim/sequence.h"

/* `held` is the sum of the capacity over all requests. */
static inline double rental_cost(struct rent_prices prices, uint64_t faults, double held)
{
    return prices.fault * (double)faults + (prices.page > 0 ? prices.page * held : 0);
}

/* The number of requests for which holding a page costs no more than a fault. */
uint64_t rental_break_even(struct rent_prices prices);

/* The least cost of any policy under any capacity sequence. Each gap between two uses of a page is paid
 * for on its own, by holding the page or by a fault, whichever is cheaper. */
struct rental_optimum {
    uint64_t break_even; /* the caller sets this, and zeroes the rest */
    uint64_t requests, faults;
    double held;
    uint64_t *last_uses; /* for each page, 1 + the requests up to its last use; 0 if it is unknown */
    size_t page_room;
};

void rental_optimum_feed(struct rental_optimum *optimum, const struct sequence *part);
void rental_optimum_free(struct rental_optimum *optimum);

/* The online rule: rent room for each page until that has cost as much as a fault. It knows nothing of the
 * policy; under LRU it costs at most twice the optimum. */
struct rental_rule;

struct rental_rule *rental_rule_create(uint64_t break_even);
void rental_rule_destroy(struct rental_rule *rule);

/* Each gives the new capacity. `now` is the number of requests served: before the step for expire, and
 * after it for use. */
uint64_t rental_rule_expire(struct rental_rule *rule, uint64_t now);
uint64_t rental_rule_use(struct rental_rule *rule, uint32_t page, uint64_t now);
uint64_t rental_rule_forget(struct rental_rule *rule, uint32_t page);
