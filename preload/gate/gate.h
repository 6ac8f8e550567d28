/* The gate: every system call of the program passes here, whoever makes it.
 *
 * 1. Syscall user dispatch turns a call that is made outside this library into a SIGSYS. Unlike a seccomp
 *    filter it needs no right, and ends at exec, so a setuid child is not affected.
 * 2. Every signal is taken on the thread's own block, which is never paged. The program's handlers, its
 *    alternate stack, and its blocking of the RESERVED_SIGNALS exist only in the records here.
 * 3. A signal that finds a thread inside the gate waits until the thread leaves. The program then sees it
 *    arrive just before its call, or just after. So no handler of the program ever runs inside the gate.
 * 4. A call that needs nothing from memtide goes on in a stub, on the program's own stack. A site that keeps
 *    making such calls is rewritten to jump there, and then raises no signal.
 *
 * Code in the gate uses no libc and no thread-local data. It reads the program's memory only through
 * entry_copy, and may fault there unless it has the pager's turn. A function that stands for a system call
 * gives its result, a negative errno, CALL_RESTART or CALL_TRAPPED. */
#pragma once

#include "runtime/pager/state.h"
#include "runtime/x86_64/context.h"

#define SIGNAL_BIT(signal) ((uint64_t)1 << ((signal)-1))
#define RESERVED_SIGNALS (SIGNAL_BIT(SIGSYS) | SIGNAL_BIT(SIGSEGV) | SIGNAL_BIT(SIGBUS))

enum { SIGNALS = 64, WAITING_SIGNALS = 8, RESERVED_SIGNAL_COUNT = 3 };

/* Each means something only while the kernel's handler for that signal is the gate's. */
struct signal_actions {
    struct signal_action of[SIGNALS + 1];
};

struct gate_thread {
    struct thread_record record;
    ucontext_t *context; /* the program's */
    volatile bool call_can_stop;

    struct signal_actions *actions;
    stack_t alternate_stack;
    uint64_t blocked;   /* of the reserved signals */
    uint64_t held;      /* those of them that were sent while blocked */
    bool has_wait_mask; /* the call replaced the mask while it waited, and a signal ended it */
    uint64_t wait_mask;
    _Atomic uint32_t arrivals;
    uint32_t deliveries;

    uint64_t cleared_word; /* as given to set_tid_address */
    uint64_t given_stack;  /* by the clone that made it */
    uint64_t clone_flags;
    bool owes_pid_namespace;           /* see preload/calls/namespaces.c */
    bool owes_tracing;                 /* see preload/calls/tracing.c */
    bool is_debugged;                  /* it asked to be traced, before this exec or an earlier one */
    bool may_have_other_pid_namespace; /* for its children */
    uint64_t lost_capabilities;
    uint32_t seen_replacements;

    /* These outlive the thread, and go to the next user of the block. */
    void *scratch;
    uint64_t scratch_bytes;

    siginfo_t arrived[WAITING_SIGNALS], held_infos[RESERVED_SIGNAL_COUNT];
    struct signal_actions own_actions; /* of a guest that does not share its maker's */
};

_Static_assert(sizeof(struct gate_thread) <= THREAD_RECORD_BYTES, "the record ends below the stack");

struct address_range {
    uint64_t start, end;
};

static inline bool range_has(struct address_range range, uint64_t address)
{
    return address >= range.start && address < range.end;
}

/* There is one in each address space. */
extern struct gate {
    struct pager pager;
    struct signal_actions actions;
    struct address_range libc, loader; /* glibc's; empty under another libc */
    uint64_t first_stack;
    bool uses_keys;                                     /* protection keys */
    _Atomic bool has_sockets_to_check, may_have_cipher; /* see preload/arguments/held_reads.h */
    bool is_filtered;                                   /* by seccomp */
    _Atomic uint32_t replacements; /* of memory by a view of a file, which is inaccessible for a moment */
    const char *own_path; /* what /proc/self/exe should give, where the kernel could not be told; or NULL */
} gate;

static inline const struct run_settings *gate_settings(void)
{
    return &gate.pager.link.run->settings;
}

/* Whether the kernel's own touch of a missing page fails, instead of waiting for the pager. */
static inline bool gate_is_unprivileged(void)
{
    return gate.pager.transfer.user_mode_only;
}

/* The calling thread, inside the gate. */
static inline struct gate_thread *gate_this_thread(void)
{
    return (struct gate_thread *)thread_of_address((uint64_t)__builtin_frame_address(0));
}

/* For the holder of the request lock. NULL if memory is out. */
struct gate_thread *gate_new_thread(void);

/* Makes the calling thread the block's, and traps its calls from now on. 0 or a negative errno. */
int gate_enter_thread(struct gate_thread *thread);

/* Make a call as the program's own, so that its seccomp filters judge it. The first gives CALL_RESTART if a
 * signal comes before the kernel has taken the call; the second is for a call that does not block. */
long gate_call(struct gate_thread *thread, const struct system_call *call);
long gate_call_now(const struct system_call *call);

typedef long call_handler(struct gate_thread *thread, const struct system_call *call);

#define CALL(number, ...) (&(struct system_call){ number, { __VA_ARGS__ } })

/* Blocks all but the reserved signals until the thread leaves. False if one has come already: the call must
 * then be restarted. */
bool gate_block_signals(const struct gate_thread *thread);

/* Memory that is not paged, until the next call of this. NULL if there is none. */
void *gate_scratch(struct gate_thread *thread, uint64_t bytes);
void gate_free_scratch(struct gate_thread *thread);

/* Says why on standard error, and ends the process as memtide's failure. The error may be 0. */
_Noreturn void gate_give_up(const char *text, long error);

static inline void gate_lock(void)
{
    request_lock(&gate.pager.mailbox, thread_number((struct thread_record *)gate_this_thread()));
}

static inline void gate_unlock(void)
{
    request_unlock(&gate.pager.mailbox);
}

static inline void gate_take_turn(void)
{
    request_take_turn(&gate.pager.mailbox);
}

/* For the holder of the lock. */
static inline const struct regions *gate_regions(void)
{
    return &gate.pager.residency.regions;
}

bool gate_knows_range(uint64_t start, uint64_t bytes);
long gate_submit(const struct request *request);

/* Lock, submit and unlock. */
long gate_request(const struct request *request);

/* The message is replaced by the supervisor's answer. */
void gate_ask(struct message *message);
