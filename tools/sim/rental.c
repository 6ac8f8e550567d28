#include "tools/sim/rental.h"

#include <stdlib.h>

#include "runtime/base/error.h"
#include "tools/sim/room.h"

uint64_t rental_break_even(struct rent_prices prices)
{
    const double forever = 0x1p62;
    if (prices.fault >= prices.page * forever)
        return (uint64_t)forever;
    /* 0.3 / 0.1 is just below 3 in binary. */
    return (uint64_t)(prices.fault / prices.page * (1 + 1e-12));
}

void rental_optimum_feed(struct rental_optimum *optimum, const struct sequence *part)
{
    for (size_t i = 0; i < part->count; i++) {
        enum step_kind kind = step_kind(part->steps[i]);
        uint32_t page = step_page(part->steps[i]);
        if (kind > STEP_FORGET)
            continue;
        optimum->last_uses = room_for(page, optimum->last_uses, &optimum->page_room, sizeof(uint64_t));
        uint64_t *last_use = &optimum->last_uses[page];
        if (step_is_counted(kind)) {
            uint64_t gap = ++optimum->requests - *last_use;
            bool kept = *last_use && gap <= optimum->break_even;
            optimum->faults += !kept;
            optimum->held += (double)(kept ? gap + 1 : 1);
        }
        *last_use = kind == STEP_FORGET ? 0 : optimum->requests + 1;
    }
}

void rental_optimum_free(struct rental_optimum *optimum)
{
    free(optimum->last_uses);
    optimum->last_uses = NULL;
}

/* The leases form a ring through entry 0, in order of last use; a page's entry is its number + 1. */
struct lease {
    uint32_t older, newer;
    uint64_t end; /* 1 + the last `now` at which it holds; 0 if the page has none */
};

struct rental_rule {
    struct lease *leases;
    size_t room;
    uint64_t break_even, capacity_pages;
};

struct rental_rule *rental_rule_create(uint64_t break_even)
{
    struct rental_rule *rule = must_allocate(1, sizeof *rule);
    rule->break_even = break_even;
    rule->leases = room_for(0, NULL, &rule->room, sizeof *rule->leases);
    return rule;
}

void rental_rule_destroy(struct rental_rule *rule)
{
    if (rule)
        free(rule->leases);
    free(rule);
}

uint64_t rental_rule_forget(struct rental_rule *rule, uint32_t page)
{
    rule->leases = room_for(page + 1, rule->leases, &rule->room, sizeof *rule->leases);
    struct lease *lease = &rule->leases[page + 1];
    if (lease->end) {
        rule->leases[lease->older].newer = lease->newer;
        rule->leases[lease->newer].older = lease->older;
        lease->end = 0;
        rule->capacity_pages--;
    }
    return rule->capacity_pages;
}

uint64_t rental_rule_expire(struct rental_rule *rule, uint64_t now)
{
    for (uint32_t oldest; (oldest = rule->leases[0].newer) && rule->leases[oldest].end <= now;)
        rental_rule_forget(rule, oldest - 1);
    return rule->capacity_pages;
}

uint64_t rental_rule_use(struct rental_rule *rule, uint32_t page, uint64_t now)
{
    rental_rule_forget(rule, page);
    uint32_t newest = rule->leases[0].older;
    rule->leases[page + 1] = (struct lease){ .older = newest, .end = now + rule->break_even + 1 };
    rule->leases[newest].newer = rule->leases[0].older = page + 1;
    return ++rule->capacity_pages;
}
