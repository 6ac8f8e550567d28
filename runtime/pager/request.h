/* How the program's threads ask the pager for something.
 *
 * A thread has none of the pager's descriptors, so it rings by touching a missing page of the doorbell;
 * the pager does the work, and resolves that fault. The pager takes no lock, so a thread may fault at any
 * point of a request. Signals are blocked while the lock is held, so no handler can enter it again or jump
 * out of it. */
#pragma once

#include <stdbool.h>

#include "runtime/common/protocol.h"

enum request_kind {
    REQUEST_MAP,   /* as mmap; the fifth value is the event's flags */
    REQUEST_UNMAP, /* as the system calls */
    REQUEST_REMAP,
    REQUEST_ADVISE,
    REQUEST_ADOPT,  /* start, end, event flags */
    REQUEST_DISOWN, /* start, end */
    REQUEST_PIN,    /* start, end, enum pin_change */
    REQUEST_LOCK_ALL,
    REQUEST_WILL_NEED, /* start, end */
    REQUEST_DONE_WITH,
    REQUEST_MODULES,     /* modules were loaded or unloaded */
    REQUEST_CREDENTIALS, /* three user ids, three group ids; request_groups holds the rest */
    REQUEST_TELL,        /* request_message goes to the supervisor */
    REQUEST_ASK,         /* and is replaced by the answer */

    /* After these the pager stands still until request_resume; the thread must not touch paged memory. */
    REQUEST_REPLACE, /* bytes; resumed with the address of a mapping of that size, or a negative errno */
    REQUEST_FORK,    /* gives a ticket; resumed with the child's pid, or a negative errno */

    /* Gives a ticket, and the pager's thread ends. Nothing is paged until pager_start. */
    REQUEST_RETIRE,
};

struct request {
    enum request_kind kind;
    uint64_t value[6];
};

/* For the holder of the lock. */
enum { REQUEST_MAX_GROUPS = 1024 };
extern struct message request_message;
extern struct request_groups {
    long count; /* negative if unknown */
    uint32_t ids[REQUEST_MAX_GROUPS];
} request_groups;

/* For the program's threads. The lock gives the signal mask to put back. */
uint64_t request_lock(void);
void request_unlock(uint64_t signals);
long request_submit(const struct request *request);
void request_resume(long result);

/* Lock, submit and unlock. */
long request_call(const struct request *request);

/* The same for REQUEST_TELL and REQUEST_ASK. */
void request_pass(enum request_kind kind, struct message *message);

#define REQUEST(kind, ...) (&(struct request){ kind, { __VA_ARGS__ } })

/* For the pager's thread. */
void request_start(void);
bool request_is_doorbell(uint64_t address);

/* NULL for a stale fault, which it resolves. */
const struct request *request_take(uint64_t address);
void request_answer(long result);

/* Answers, and gives the outcome that the thread resumes with. Then call request_finish. */
long request_pause(long result);
void request_finish(void);
