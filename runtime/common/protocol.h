/* What pagers and their supervisor share: two kinds of memory, and messages on a socket.
 * Both sides come from one build; the version only catches a mismatched pair. The supervisor checks all that
 * a pager sends or can write, and learns who is who from the kernel alone: see MESSAGE_JOIN. */
#pragma once

#include <limits.h>
#include <stdatomic.h>
#include <stdbool.h>

#include "runtime/common/counters.h"
#include "runtime/common/event.h"
#include "runtime/common/observation.h"
#include "runtime/common/units.h"

enum { PROTOCOL_VERSION = 2 };

/* Slots are handed to processes in extents of this many. */
enum { EXTENT_SLOTS = 256 };

/* The variable holds the sockets' names, which anyone can see once they are bound, and then the secret that
 * admits a pager. */
#define RUN_VARIABLE "MEMTIDE_RUN"
enum { RUN_NAME_CHARS = 32, RUN_SECRET_CHARS = 32 };

struct run_address {
    char name[RUN_NAME_CHARS];
    char secret[RUN_SECRET_CHARS];
    char end;
};

enum evict_path { EVICT_AUTO, EVICT_MOVE, EVICT_COPY };

enum inject_point {
    INJECT_NONE,
    INJECT_STORE_WRITE,
    INJECT_STORE_READ,
    INJECT_STORE_CORRUPT,
    INJECT_LOG_WRITE,
    INJECT_PAGER_CRASH,
    INJECT_SUPERVISOR_CRASH,
    INJECT_POINTS
};

/* Fixed before the first pager joins. */
struct run_settings {
    uint64_t start_ns; /* on CLOCK_MONOTONIC */
    uint64_t seed;
    uint64_t window_pages;
    uint64_t fault_delay_ns;
    uint64_t inject_from;
    uint32_t window_millionths;
    enum window_mode window_mode;
    uint32_t ring_events; /* a power of two, or 0 without a log */
    uint32_t stack_period;
    uint32_t hits;        /* enum cache_hits */
    uint32_t policy_uses; /* enum memtide_uses */
    bool policy_counts;   /* it has counters */
    enum inject_point inject;
    enum evict_path evict;
    bool readahead;
    bool per_process;
    bool ignore_mlock;
    bool unprivileged;
    bool allocations;
    bool holds_reads;  /* all of them: see preload/arguments/held_reads.h */
    bool idles_pagers; /* the supervisor can put a pager in the idle class, and bring it back */
    char policy[32];   /* a built-in, or empty if a host process runs it */
};

/* One for the run. resident_pages is the sum of the members' charged_pages, and of what is set aside
 * for children that are being forked. A pager grows only by raising it, and not past gate_pages. */
struct run_area { // NOLINT(clang-analyzer-optin.performance.Padding): two pages on purpose
    /* Everyone writes these. */
    _Atomic bool dozing; /* the first pager to work clears it, and sends MESSAGE_WAKE */
    _Atomic uint64_t resident_pages;
    _Atomic uint64_t peak_resident_pages;
    _Atomic uint64_t over_capacity_pages;
    _Atomic uint64_t paged_pages;
    _Atomic uint64_t peak_paged_pages;
    _Atomic uint64_t faults;
    _Atomic uint64_t store_errors;
    _Atomic uint64_t inject_passes;

    /* The second page is a file of its own, sealed so that only the supervisor can write it. */
    _Alignas(PAGE_BYTES) struct run_settings settings;
    _Atomic uint64_t capacity_pages;
    _Atomic uint64_t gate_pages; /* the capacity, plus pages that nobody can make leave */
    _Atomic uint64_t fault_alarm;
    _Atomic uint32_t members;
    _Atomic bool shrinking; /* some member has yet to act on a lower capacity */
    char library[3072];     /* the path that exec puts in LD_PRELOAD */
};

_Static_assert(sizeof(struct run_area) == 2 * PAGE_BYTES, "the run's area is two pages");

struct member_report {
    struct counters counters;
    uint64_t events; /* put in the ring so far */
    uint64_t resident_pages;
    uint64_t stranded_pages;
    uint64_t stored_pages;
};

/* One for each process. The report in force is reports[published & 1], and the pager writes only the
 * other, so counts and log agree wherever a SIGKILL lands. */
struct member_area {
    /* The pager writes these. */
    struct member_report reports[2];
    _Atomic uint64_t published;
    _Atomic uint64_t charged_pages;
    _Atomic uint64_t paged_pages;
    _Atomic uint64_t awaited_pages; /* room that it is waiting for */
    _Atomic uint64_t obeyed_epoch;

    /* The supervisor writes these, and never reads them back. */
    _Alignas(64) _Atomic uint64_t share_pages;
    _Atomic uint64_t epoch; /* raised after each change of the share */
    _Atomic uint64_t drained_events;
    _Atomic bool following; /* the pager is in the idle class, and may pin itself */

    /* The supervisor sets this with a poke, and the pager clears it on reading one. With at most one in the
     * socket, there is always room for an answer. */
    _Atomic bool poked;

    /* The supervisor sets this, and the pager clears it once it has mapped every page. */
    _Atomic bool must_load;

    _Alignas(64) struct event ring[];
};

/* "Asks" means that the sender waits for a MESSAGE_ANSWER. */
enum message_kind {
    MESSAGE_ANSWER,
    MESSAGE_POKE, /* to a pager: look at the share */

    /* These begin a connection, and carry the secret. The program is the process that called connect
     * (SO_PEERCRED), and the pager is the one that sends MESSAGE_JOIN (SCM_CREDENTIALS).
     * The pid in the message only shows whether the program shares our pid namespace. */
    MESSAGE_JOIN,   /* asks; value: ticket, pid, 0, version; text: name */
    MESSAGE_EXPECT, /* an exec follows; value: the sender's process, enum program_kind; text: path */

    /* From a pager. */
    MESSAGE_GUARD,       /* carries the userfaultfd, so that it outlives the pager */
    MESSAGE_WAKE,        /* there is news in the shared memory */
    MESSAGE_DRAIN,       /* asks for room in the ring */
    MESSAGE_ALARM,       /* asks: the run has taken fault_alarm faults */
    MESSAGE_CLAIM,       /* asks for a new extent, or for those that are no longer shared */
    MESSAGE_RELEASE,     /* value: an extent */
    MESSAGE_STORE_LINE,  /* asks for a socket to the store's server */
    MESSAGE_FORK,        /* asks for a ticket; value: pages charged for the child */
    MESSAGE_RETIRE,      /* the same, for the next pager of this process */
    MESSAGE_FORKED,      /* value: ticket, and the child's pid or a negative errno */
    MESSAGE_STAYING,     /* the program has gone, but another process still uses its memory */
    MESSAGE_GOODBYE,     /* the pager ends by its own will */
    MESSAGE_OPEN_PATH,   /* asks for a socket that other network namespaces can reach */
    MESSAGE_STORE_ERROR, /* status: a negative errno, or 0 and a text */
    MESSAGE_FATAL,       /* asks; status: a negative errno or 0; text */
    MESSAGE_SLOW_CALL,   /* asks; text: a call for which all of the process's memory is loaded */
    MESSAGE_PHASE,       /* asks; text */
    MESSAGE_COUNTERS,    /* asks for the run's */
    MESSAGE_EXITING,     /* asks for the summary of a run that has no launcher */
    MESSAGE_MEASURE,     /* asks: memory outside the capacity is about to go */

    /* From a pager or a tool. */
    MESSAGE_SET_CAPACITY, /* asks; value: pages */

    /* From a tool. */
    MESSAGE_STATUS, /* answered with a struct status */
    MESSAGE_LOAD,   /* asks: lift the capacity, and have the pagers map every page */

    /* From the launcher. */
    MESSAGE_FINISH, /* the program has ended; value: enum program_end. Answered with enum run_ending flags */

    /* From a pager. */
    MESSAGE_NOTE, /* asks; value: enum log_note_kind, and its first three numbers; text: its name */
};

enum program_end { END_NEVER_RAN, END_SUCCESS, END_FAILURE, END_OWN_FAILURE };
enum run_ending { ENDING_OTHERS_LIVE = 1, ENDING_FAILED = 2 };

/* The descriptors in the answer to MESSAGE_JOIN, whose values are: process, and whether it is the first. */
enum welcome_descriptor {
    WELCOME_RUN, /* the run_area from its settings on, which can only be mapped to be read */
    WELCOME_MEMBER,
    WELCOME_STORE,
    WELCOME_DEVICE,
    WELCOME_POLICY,
    WELCOME_SAMPLES,
    WELCOME_COUNTS,  /* the first page of the run_area */
    WELCOME_DRIVERS, /* /proc/filesystems */
    WELCOME_DESCRIPTORS
};

enum { MESSAGE_EXTENTS = 64 };

struct message {
    uint32_t kind;
    int32_t status;
    uint64_t value[4];
    uint32_t descriptors; /* bit N: the Nth descriptor is present */
    char secret[RUN_SECRET_CHARS];
    union {
        char text[256];
        uint32_t extents[MESSAGE_EXTENTS]; /* value[0] of them */
        struct counters counters;
    };
};

/* To the store's server: a header, and after STORE_WRITE the pages. Back: the header, and then the pages
 * after STORE_READ, or a text if status is negative. */
enum store_verb { STORE_READ, STORE_WRITE };
enum { STORE_LINE_PAGES = 16 };

struct store_call {
    uint32_t verb;
    uint32_t count;
    uint64_t slot;
    int32_t status;
    uint32_t tie; /* as in express.h */
    char text[216];
};

/* To a policy's host: up to HOST_STEPS steps, the last of which is answered with as many packets of
 * steps as it takes, ending in HOST_DONE with the enum cache_result. */
enum host_verb {
    HOST_REQUEST,
    HOST_RESIZE,
    HOST_FORGET,
    HOST_DESCRIBE, /* the next request. So many bytes follow, in whole steps: a struct memtide_request */
    HOST_PHASE,    /* the same, with a name and its terminator */
    HOST_TIE,      /* value: the tie, as in express.h */

    /* Back. */
    HOST_EVICTED,
    HOST_PARK,
    HOST_FETCH, /* value: an address */
    HOST_DONE
};
enum { HOST_STEPS = 256 };

struct host_step {
    uint64_t verb;
    uint64_t value;
};

static inline uint64_t host_steps_for(uint64_t bytes)
{
    return (bytes + sizeof(struct host_step) - 1) / sizeof(struct host_step);
}

static inline void atomic_raise(_Atomic uint64_t *peak, uint64_t value)
{
    uint64_t seen = atomic_load(peak);
    while (seen < value && !atomic_compare_exchange_weak(peak, &seen, value)) {
    }
}

/* True if the failure at this point is to happen now. */
static inline bool inject_fires(struct run_area *run, enum inject_point point)
{
    return run->settings.inject == point && ++run->inject_passes >= run->settings.inject_from;
}
