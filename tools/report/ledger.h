/* Faults charged to accounts with dense numbers: stacks, mappings, processes. A zeroed struct is empty. */
#pragma once

#include <jansson.h>

#include "runtime/common/event.h"

/* What rankings and flame graphs measure. */
enum weight { WEIGHT_FAULTS, WEIGHT_REFAULTS, WEIGHT_STALL, WEIGHT_COUNT };

extern const char *const weight_names[WEIGHT_COUNT];

struct cost {
    uint64_t first_touches;
    uint64_t refaults;
    uint64_t stall_ns; /* of soft faults too */
};

struct ledger {
    struct cost *costs;
    size_t room;
};

/* Stalls weigh in nanoseconds. */
uint64_t cost_weight(const struct cost *cost, enum weight weight);

struct cost *ledger_account(struct ledger *ledger, uint32_t account);

/* For a fault or a soft fault that stands for `times` of its kind. */
void ledger_charge(struct ledger *ledger, uint32_t account, const struct event *event, uint32_t times);

/* Gives a new object that says what an account is, with at least a "name". */
typedef json_t *ledger_describer(void *context, uint32_t account);

/* The heaviest accounts first: each one's description, with its cost added. */
json_t *ledger_rank(const struct ledger *ledger, enum weight weight, size_t limit, ledger_describer *describe,
                    void *context);

void ledger_free(struct ledger *ledger);
