/* The things that happen to a resident set: a fault, a new share, memory that comes and goes, a fork.
 * state.h has the struct and what it asks of its user. After any change but a fault or a new share, call
 * resident_fit. */
#pragma once

#include "runtime/residency/state.h"

/* `residency` is all zeros. Then set share_pages, and call residency_start. */
void residency_init(struct residency *residency, const struct residency_settings *settings,
                    const struct residency_actions *actions, void *context, array_allocator *allocator);
void residency_free(struct residency *residency);

/* Gives the pages that are resident already, as after a fork, to a new policy, the coldest first. */
void residency_start(struct residency *residency);

/* The page that a fault at this address must be served with. NO_PAGE if it is mapped, or not paged. */
uint32_t residency_missing_page(struct residency *residency, uint64_t address);

struct arrival {
    enum event_kind kind; /* EVENT_FIRST_TOUCH, EVENT_REFAULT or EVENT_SOFT_FAULT */
    bool parked;          /* the bytes are in `frame`, and not in the store */
    uint32_t frame;
};

/* A thread has touched a missing page. Tells the policy, and makes room. The page then counts as mapped,
 * and the caller maps it. `flags` go into its event. */
struct arrival residency_fault(struct residency *residency, uint32_t thread, uint32_t page, uint8_t flags);

/* The page at this address if it is mapped, and the policy is to hear of a write to it; else NO_PAGE. */
uint32_t residency_clean_page(const struct residency *residency, uint64_t address);

/* A thread has tried to write to such a page. That is a soft fault; the caller then allows the write. */
void residency_first_write(struct residency *residency, uint32_t thread, uint32_t page);

/* Fits the set to a new share. */
void residency_set_share(struct residency *residency, uint64_t share_pages);

/* After a shrink that fell short: lets go of what is held for threads, since they may be asleep. */
void residency_release_holds(struct residency *residency);

/* Takes on a page that is at its address already. */
void residency_adopt(struct residency *residency, uint64_t address);

/* The contents of a range are gone. Pins that the program asked for stay. */
void residency_discard(struct residency *residency, uint64_t start, uint64_t end);
