/* A pager with no kernel, around the real deciding layer. A page's bytes are one number, which the fake
 * carries between addresses, frames and slots just as it is told to, so a wrong order shows as a wrong byte.
 */
#pragma once

#include "runtime/residency/residency.h"

enum { FAKE_PAGES = 1024 };
#define FAKE_BASE ((uint64_t)1 << 30)

struct fake_pager {
    struct residency residency;
    const struct memtide_policy *policy;

    struct fake_page {
        bool present, busy; /* a busy page is under I/O, and cannot be unmapped */
        uint64_t bytes, expected;
    } memory[FAKE_PAGES];
    uint64_t frames[FAKE_PAGES], slots[FAKE_PAGES]; /* both by the page's number; 0 if empty */

    bool store_fails, frames_are_short;
    uint64_t gate_pages; /* what other processes leave of the run's capacity */
    uint64_t now_ns, writes;

    struct cache *remote; /* the policy, if it runs elsewhere */
    struct cache *replay; /* follows the log */
    uint64_t events[EVENT_KINDS], logged_resident, wasted;
};

/* With no policy in the settings, `policy` runs as a plug-in's would. */
struct fake_pager *fake_create(const struct memtide_policy *policy, struct residency_settings settings,
                               uint64_t share_pages);
void fake_destroy(struct fake_pager *fake);

static inline uint64_t fake_address(uint64_t index)
{
    return FAKE_BASE + index * PAGE_BYTES;
}

static inline uint64_t fake_faults(const struct fake_pager *fake)
{
    return fake->events[EVENT_FIRST_TOUCH] + fake->events[EVENT_REFAULT];
}

/* Checks the page's bytes, and changes them. True if that took a fault of any kind. */
bool fake_touch(struct fake_pager *fake, uint32_t thread, uint64_t index);

void fake_free(struct fake_pager *fake, uint64_t first, uint64_t end);

/* Goes on as the child. */
void fake_fork(struct fake_pager *fake);

/* What the pager does between two pieces of work. */
void fake_do_chores(struct fake_pager *fake);

/* Fails the test unless every invariant holds. */
void fake_check(const struct fake_pager *fake);
