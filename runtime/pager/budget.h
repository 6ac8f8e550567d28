/* This process's part of the run's capacity. The supervisor says how much it may aim for, its share; but
 * it grows only by charging the run's count, which never passes the gate. So the sum stays within the
 * capacity while shares are on the move. For the pager's thread. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* On each new pager thread. What a parent charged for this child is in its area already. */
void budget_start(void);

bool budget_has_news(void);

/* Takes up the latest share. True if there was a new one. */
bool budget_refresh(void);

/* Tells the supervisor that the resident set has been fitted to that share. */
void budget_obeyed(void);

uint64_t budget_share_pages(void);
uint64_t budget_free_pages(void);

/* What the divider gives to any process that asks for it. */
uint64_t budget_fair_pages(void);

/* Charges for up to `pages` beyond those that are resident, and gives how many. */
uint64_t budget_charge(uint64_t pages);

/* Charges for them all: waits a while for others to give way, and then goes over the capacity. */
void budget_insist(uint64_t pages);

/* Passes that much of the charge to the supervisor, for a child. */
void budget_hand_over(uint64_t pages);

/* Makes the charge equal to what is resident. */
void budget_settle(void);
