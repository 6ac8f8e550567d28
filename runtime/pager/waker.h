/* Keeps a thread that faults fast on the pager's core, with no right. waker.c says how. For the pager. */
#pragma once

#include "runtime/common/backoff.h"
#include "runtime/link/affinity.h"

struct waker {
    /* The waker's thread reads the first three, and while it lives writes the next two. */
    int uffd;
    _Atomic uint64_t address; /* to wake; 0 ends the thread */
    _Atomic uint32_t orders;  /* counts the changes of that */
    _Atomic uint32_t taken;   /* the latest order that it has begun */
    _Atomic bool sleeps;
    _Atomic uint32_t lives; /* the kernel clears it */

    struct affinity *affinity; /* whose companion is the waker's thread */
    bool is_allowed, is_in_use;
    uint32_t owed;   /* a thread that may not have been woken yet, or 0 */
    uint32_t faults; /* that came fast, since it was last put to use or to rest */
    uint64_t credit_ns, last_fault_ns, calm_since_ns;
    struct backoff backoff;
};

/* For each new pager. */
void waker_init(struct waker *waker, int uffd, struct affinity *affinity);

/* A wake withdraws the other messages for its page, and one of those may have been read first. True if the
 * fault may be such a one: its thread has then been woken, and faults again if it must. */
bool waker_absorbs(struct waker *waker, uint64_t address);

/* Before each fault is served, a doorbell's too: decides whether to use the waker. */
void waker_note_fault(struct waker *waker, uint32_t thread);

/* How to map the page that a thread waits for: UFFD_UNWOKEN or 0. Then call waker_hand_over. */
unsigned waker_manner(const struct waker *waker);
void waker_hand_over(struct waker *waker, uint32_t thread, uint64_t address);

/* How long the pager may sleep. If it wakes with no fault to serve, it calls waker_rest. */
uint64_t waker_patience_ns(const struct waker *waker);

/* Makes sure that the thread is awake, and stops using the waker for now. */
void waker_rest(struct waker *waker);

/* The same, and ends its thread, which has the rights that the pager had when it began. A new one is started
 * when it is needed, if that is allowed. */
void waker_end(struct waker *waker);
