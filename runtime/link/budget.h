/* This process's part of the run's capacity. The supervisor says how much it may aim for, its share; but
 * it grows only by charging the run's count, which never passes the gate. So the sum stays within the
 * capacity while shares are on the move. For the pager. */
#pragma once

#include "runtime/link/journal.h"

struct budget {
    struct journal *journal;
    uint64_t share_pages, epoch, charged_pages, alive_pages, impatient_until_ns;
};

/* For each new pager. What a parent charged for this child is in its area already. */
void budget_start(struct budget *budget, struct journal *journal);

bool budget_has_news(const struct budget *budget);

/* Takes up the latest share. True if there was a new one. */
bool budget_refresh(struct budget *budget);

/* Tells the supervisor that the resident set has been fitted to that share. */
void budget_obeyed(const struct budget *budget);

uint64_t budget_free_pages(const struct budget *budget);

/* What the divider gives to any process that asks for it. */
uint64_t budget_fair_pages(const struct budget *budget);

/* Charges for up to `pages` beyond those that are resident, and gives how many. */
uint64_t budget_charge(struct budget *budget, uint64_t pages);

/* Charges for them all: waits a while for others to give way, and then goes over the capacity. */
void budget_insist(struct budget *budget, uint64_t pages);

/* Passes that much of the charge to the supervisor, for a child. */
void budget_hand_over(struct budget *budget, uint64_t pages);

/* Makes the charge equal to what is resident. */
void budget_settle(struct budget *budget);
