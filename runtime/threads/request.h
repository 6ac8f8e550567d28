/* How the program's threads and the pager take turns.
 *
 * 1. The request lock is for the program's threads alone, inside the gate, where no handler of the program
 *    can run. The regions change only during a request, so its holder may read them.
 * 2. The turn is the pager's during each piece of its work. The holder of the lock takes it to make a call
 *    that changes paged memory, and gives it up with the request that records the change. So no fault or
 *    eviction comes between the two. While it has the turn, a thread must not touch paged memory.
 * 3. A thread has none of the pager's descriptors, so it wakes the pager by touching a missing page of the
 *    doorbell. The pager takes no lock, so a thread without the turn may fault at any point. */
#pragma once

#include "runtime/common/protocol.h"

enum request_kind {
    /* These record what the kernel has done. */
    REQUEST_MAPPED,     /* start, end, region flags, event flags, file distance */
    REQUEST_ADOPT,      /* the same, for memory that may have pages already */
    REQUEST_UNMAPPED,   /* start, end */
    REQUEST_MOVED,      /* from, old bytes, to, new bytes, whether the old range stays mapped */
    REQUEST_ADVISED,    /* start, end, whether the contents are gone, region flags to set, and to clear */
    REQUEST_LOCKED_ALL, /* the flags of mlockall, or 0 for munlockall */
    REQUEST_MODULES,    /* modules were loaded or unloaded */
    REQUEST_FORKED,     /* ticket, and the child's pid or a negative errno */

    REQUEST_PIN,         /* start, end, enum pin_change */
    REQUEST_LOAD_PINNED, /* start, end */
    REQUEST_WILL_NEED,   /* start, end */
    REQUEST_DONE_WITH,   /* start, end */
    REQUEST_RELEASED,    /* a thread has let go of pages that were due to leave */
    REQUEST_EXPOSE,      /* whether to begin or to end: see runtime/pager/exposure.h */

    REQUEST_ASK,     /* a struct message, which the supervisor's answer replaces */
    REQUEST_RIGHTS,  /* a struct credentials, or 0 before a change */
    REQUEST_CONFINE, /* whether the program has left for another user namespace */
    REQUEST_MEASURE, /* memory outside the capacity is about to go */
    REQUEST_EXEC,    /* the thread is about to try one */

    /* Only for the log. These leave every page where it is, so a run counts the same without them. */
    REQUEST_NOTE,       /* a struct message of the kind MESSAGE_NOTE */
    REQUEST_ALLOCATION, /* the number for the thread's stack, or 0 to hand over only the queue of blocks */

    REQUEST_FORK,     /* gives a ticket, and the turn */
    REQUEST_RETIRE,   /* gives a ticket, and the pager ends. Nothing is paged until the next one starts */
    REQUEST_LEAVE,    /* the pager ends, since the process is about to */
    REQUEST_LOAD_ALL, /* the same, after mapping every page for a core dump */
};

static inline bool request_is_for_log(enum request_kind kind)
{
    return kind == REQUEST_NOTE || kind == REQUEST_ALLOCATION;
}

/* What the values point to lies in a thread's block, which the pager can read. */
struct request {
    enum request_kind kind;
    uint64_t value[5];
};

#define REQUEST(kind, ...) (&(struct request){ kind, { __VA_ARGS__ } })

struct mailbox {
    _Atomic uint32_t lock, turn, bell;
    _Atomic bool asked, owner_is_dead, has_had_guests;
    bool thread_has_turn;
    uint32_t thread; /* that asks */
    struct request request;
    long answer;
};

/* For the program's threads. An owner is not 0. Unlocking gives the turn back too. */
void request_lock(struct mailbox *mailbox, uint32_t owner);
void request_unlock(struct mailbox *mailbox);
void request_take_turn(struct mailbox *mailbox);

/* Processes that share the memory can be killed one by one. These find, and free, a lock that one has died
 * with: the second for a thread; the last two for the pager, before it takes its turn and after it has served
 * what was asked. */
uint32_t request_owner(const struct mailbox *mailbox);
void request_unlock_for_dead(struct mailbox *mailbox);
void request_note_owner_dead(struct mailbox *mailbox);
void request_free_lock_of_dead(struct mailbox *mailbox);

/* False if the process has no pager. */
bool request_submit(struct mailbox *mailbox, uint32_t thread, const struct request *request, long *answer);

/* For the pager. 0 or a negative errno. */
int request_start(struct mailbox *mailbox, int uffd);
void request_stop(int uffd);

/* False after a short wait, so that the pager can see whether the thread still lives. Then call it again. */
bool request_begin_turn(struct mailbox *mailbox);
void request_end_turn(struct mailbox *mailbox);

/* Answers, ends the turn, and lets the thread go on. Gives the address of the doorbell that it has filled.
 * `manner` is as for uffd_fill. */
uint64_t request_answer(struct mailbox *mailbox, int uffd, long answer, unsigned manner);

bool request_is_doorbell(uint64_t address);
void request_fill_doorbell(int uffd, uint64_t address, unsigned manner);
