#include "tools/report/ledger.h"

#include <stdlib.h>

#include "runtime/log/fields.h"
#include "tools/sim/room.h"

const char *const weight_names[WEIGHT_COUNT] = { "faults", "refaults", "stall" };

uint64_t cost_weight(const struct cost *cost, enum weight weight)
{
    if (weight == WEIGHT_STALL)
        return cost->stall_ns;
    return cost->refaults + (weight == WEIGHT_FAULTS ? cost->first_touches : 0);
}

struct cost *ledger_account(struct ledger *ledger, uint32_t account)
{
    ledger->costs = room_for(account, ledger->costs, &ledger->room, sizeof *ledger->costs);
    return &ledger->costs[account];
}

void ledger_charge(struct ledger *ledger, uint32_t account, const struct event *event, uint32_t times)
{
    struct cost *cost = ledger_account(ledger, account);
    cost->first_touches += event->kind == EVENT_FIRST_TOUCH ? times : 0;
    cost->refaults += event->kind == EVENT_REFAULT ? times : 0;
    cost->stall_ns += event->value * times;
}

struct entry {
    uint64_t weight;
    uint32_t account;
};

static int heavier_first(const void *left, const void *right)
{
    const struct entry *a = left, *b = right;
    if (a->weight != b->weight)
        return a->weight > b->weight ? -1 : 1;
    return a->account < b->account ? -1 : 1;
}

json_t *ledger_rank(const struct ledger *ledger, enum weight weight, size_t limit, ledger_describer *describe,
                    void *context)
{
    struct entry *entries = must_allocate(ledger->room, sizeof *entries);
    size_t count = 0;
    for (uint32_t i = 0; i < ledger->room; i++)
        if (cost_weight(&ledger->costs[i], weight))
            entries[count++] = (struct entry){ cost_weight(&ledger->costs[i], weight), i };
    qsort(entries, count, sizeof *entries, heavier_first);
    json_t *rows = json_array();
    for (size_t i = 0; i < min_u64(count, limit); i++) {
        const struct cost *cost = &ledger->costs[entries[i].account];
        json_t *row = describe(context, entries[i].account);
        json_object_set_new(row, "faults", field_count(cost_weight(cost, WEIGHT_FAULTS)));
        json_object_set_new(row, "refaults", field_count(cost->refaults));
        json_object_set_new(row, "stall_seconds", field_seconds(cost->stall_ns));
        json_array_append_new(rows, row);
    }
    free(entries);
    return rows;
}

void ledger_free(struct ledger *ledger)
{
    free(ledger->costs);
}
