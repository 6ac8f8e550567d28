/* All that a pager knows. It lies in the memory that the pager shares with the program, so a fork copies it
 * for the child's pager. fault.c tells the story of a fault; loop.c is where every piece of work begins and
 * ends. */
#pragma once

#include "runtime/link/affinity.h"
#include "runtime/link/budget.h"
#include "runtime/os/memory.h"
#include "runtime/pager/remote_policy.h"
#include "runtime/pager/waker.h"
#include "runtime/residency/state.h"
#include "runtime/threads/request.h"
#include "runtime/threads/table.h"
#include "runtime/transfer/state.h"

struct lifetime {
    int tripwire[2];
    bool exec_expected, serves_guest;
    uint64_t pause_ns; /* between two looks, while either is true */
};

struct rights {
    bool confined, has_left_user_namespace;
    uint64_t last_digest;
};

struct pager {
    struct transfer transfer;

    /* The program's threads use these too; their headers say how. */
    struct link link;
    struct mailbox mailbox;
    struct thread_table threads;
    int future_locks; /* the flags of mlockall that bear on new mappings; changes only in a request */
    long pid;
    _Atomic uint32_t *parent_waits; /* shared with a parent that sleeps until this memory is gone; or NULL */

    struct arena arena;
    struct journal journal;
    struct budget budget;
    struct affinity affinity;
    struct waker waker;
    struct lifetime lifetime;
    struct rights rights;
    struct page_list past_file_end; /* pages that were given back to their files since the last request */
    bool has_lent;                  /* some region has had REGION_LENT */
    bool keeps_mapped;              /* for a debugger, until there is a capacity again */
    uint32_t exposures;             /* see exposure.h */
    int errand_signals;             /* see errands.h; or -1 */
    uint64_t validations;
    struct residency residency; /* threads may read its regions under the request lock */
    struct remote_policy remote_policy;
    struct sampler sampler;
};
