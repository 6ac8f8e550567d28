/* The rule that seeks the least capacity at which a run stalls for less than a share of its time. Pure. */
#pragma once

#include <stdbool.h>

#include "runtime/capacity/decision.h"

enum { STALL_HISTORY = 64 };

struct stall_rule {
    double target_share;
    double share; /* what it aims at for now */
    double capacity_pages;
    double credit_ns;  /* stall that the run may still take; negative when it has taken too much */
    double step_pages; /* what the next quiet round takes away */
    struct governor_reading last;
    uint64_t round_end_ns;
    double round_stall_ns;

    /* The capacity at even steps through the whole run, which double as it goes on. */
    uint64_t history_pages[STALL_HISTORY], history_count, history_step_ns;
};

void stall_start(struct stall_rule *rule, uint32_t target_millionths);

struct governor_decision stall_decide(struct stall_rule *rule, const struct governor_reading *reading,
                                      uint64_t ceiling_pages);

/* The quartiles of the capacity over the second half of the run. False if the run was too short. */
bool stall_settled_pages(const struct stall_rule *rule, uint64_t pages[3]);
