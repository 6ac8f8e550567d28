#include "preload/calls/rings/rings.h"

#include <netinet/tcp.h>
#include <sys/mman.h>

#include "preload/arguments/arguments.h"
#include "preload/arguments/held_reads.h"
#include "preload/calls/calls.h"
#include "preload/calls/rings/ledger.h"
#include "preload/calls/rings/operations.h"
#include "preload/calls/rings/submission.h"
#include "preload/gate/program_memory.h"
#include "runtime/os/sys.h"

enum { ENTER_BY_INDEX = 1 << 4 };
#define REGISTER_BY_INDEX (1U << 31)

/* Taken before the request lock. */
enum { UNLOCKED, LOCKED, CONTENDED };
static _Atomic uint32_t rings_lock;

static void lock_rings(void)
{
    uint32_t expected = UNLOCKED;
    if (!atomic_compare_exchange_strong(&rings_lock, &expected, LOCKED))
        while (atomic_exchange(&rings_lock, CONTENDED) != UNLOCKED)
            sys_wait_while(&rings_lock, CONTENDED);
}

static void unlock_rings(void)
{
    if (atomic_exchange(&rings_lock, UNLOCKED) == CONTENDED)
        sys_wake(&rings_lock);
}

static void hold_own_memory(struct gate_thread *thread, const struct io_uring_params *layout)
{
    enum { MOST_ENTRIES = 1 << 15, ENTRY_BYTES = 128, QUEUE_BYTES = 2 * (4 + 2 * 32) };
    struct ring sketch = { 0 };
    struct io_uring_params plain = *layout;
    struct loader loader = { .thread = thread };
    uint64_t entries = min_u64(max_u64(layout->sq_entries, layout->cq_entries), MOST_ENTRIES);
    plain.flags &= ~IORING_SETUP_SQPOLL;
    ring_set_layout(&sketch, &plain);
    load_range(&loader, sketch.entries, 2 * entries * ENTRY_BYTES, USE_CALL_WRITES);
    load_range(&loader, sketch.queues, PAGE_BYTES + entries * QUEUE_BYTES, USE_CALL_WRITES);
}

/* Flags that change how the queues are read are refused, as by a kernel that lacks them. The polling thread
 * would also have reaped the completions of a ring that polls its devices. */
long call_io_uring_setup(struct gate_thread *thread, const struct system_call *call)
{
    const uint32_t polling =
        IORING_SETUP_SQPOLL | IORING_SETUP_SQ_AFF | IORING_SETUP_IOPOLL | SETUP_HYBRID_POLL;
    struct io_uring_params layout;
    if (!program_read(&layout, call->value[1], sizeof layout))
        return gate_call(thread, call);
    uint32_t flags = layout.flags;
    if (flags >= 2 * SETUP_HYBRID_POLL)
        return -EINVAL;
    layout.flags = flags & IORING_SETUP_SQPOLL ? flags & ~polling : flags;
    layout.sq_entries = (uint32_t)call->value[0];
    hold_own_memory(thread, &layout);
    long result = gate_call(thread, CALL(SYS_io_uring_setup, call->value[0], (uint64_t)&layout));
    if (result < 0)
        return result;
    layout.flags |= flags;
    lock_rings();
    ring_add(&layout, thread->record.id, (int)result);
    unlock_rings();
    if (program_write(call->value[1], &layout, sizeof layout))
        return result;
    if (!(flags & SETUP_NO_DESCRIPTOR))
        sys_call(SYS_close, result);
    return -EFAULT;
}

static struct ring *find_ring(const struct gate_thread *thread, uint64_t number, bool is_index)
{
    return is_index ? ring_of_index(thread->record.id, (uint32_t)number) : ring_of_descriptor((int)number);
}

static void note_indexes(const struct gate_thread *thread, uint64_t updates, uint64_t count)
{
    struct io_uring_rsrc_update update;
    for (uint64_t i = 0; i < count && program_read(&update, updates + i * sizeof update, sizeof update);
         i++) {
        struct ring *old = ring_of_index(thread->record.id, update.offset),
                    *ring = ring_of_descriptor((int)update.data);
        if (old)
            old->registered_thread = 0;
        if (ring) {
            ring->registered_thread = thread->record.id;
            ring->registered_index = update.offset;
        }
    }
}

static void note_resizing(struct ring *ring, uint64_t argument)
{
    struct io_uring_params layout;
    if (!ring || !program_read(&layout, argument, sizeof layout))
        return;
    layout.flags = ring->layout.flags;
    /* Some kernels leave this one out. The array follows the completions. */
    if (!layout.sq_off.array)
        layout.sq_off.array = layout.cq_off.cqes + layout.cq_entries * (uint32_t)sizeof(struct io_uring_cqe) *
                                                       (layout.flags & SETUP_WIDE_COMPLETIONS ? 2 : 1);
    ring_set_layout(ring, &layout);
}

static long make_loaded(const struct loader *loader, const struct system_call *call, call_handler *make)
{
    bool exposes = loader->is_lost && gate_is_unprivileged();
    if (exposes)
        arguments_begin_exposure("system call", (uint32_t)call->number, 10);
    long result = make(loader->thread, call);
    if (exposes)
        arguments_end_exposure();
    return result;
}

long call_io_uring_register(struct gate_thread *thread, const struct system_call *call)
{
    enum { RING_DESCRIPTORS = 20, RESIZE_RINGS = 33 };
    uint32_t operation = (uint32_t)call->value[1] & ~REGISTER_BY_INDEX;
    struct loader loader = { .thread = thread };
    operations_load_registration(&loader, call->value);
    long result = make_loaded(&loader, call, gate_call);
    lock_rings();
    if (operation == RING_DESCRIPTORS && result > 0)
        note_indexes(thread, call->value[2], (uint64_t)result);
    if (operation == RESIZE_RINGS && !result)
        note_resizing(find_ring(thread, call->value[0], call->value[1] & REGISTER_BY_INDEX), call->value[2]);
    unlock_rings();
    return result;
}

/* Entering with nothing to do shows whether the kernel knows the ring. */
static long refuse_unknown_ring(const struct system_call *call)
{
    long result = sys_call(SYS_io_uring_enter, call->value[0], 0, 0, call->value[3] & ENTER_BY_INDEX);
    if (!result)
        gate_give_up("cannot see what the program submits to an io_uring that another program has set up", 0);
    return result;
}

/* One thread submits to a ring at a time, so that the kernel takes no entry that was not read. */
static struct ring *lock_idle_ring(const struct gate_thread *thread, const struct system_call *call)
{
    for (;;) {
        lock_rings();
        struct ring *ring = find_ring(thread, call->value[0], call->value[3] & ENTER_BY_INDEX);
        if (!ring || !ring->is_submitting)
            return ring;
        unlock_rings();
        sys_call(SYS_nanosleep, &(struct timespec){ .tv_nsec = 20 * NS_PER_US });
    }
}

/* Unlocks meanwhile, since an operation may block. Gives the kernel's result; the ring may have moved. */
static long submit(const struct system_call *call, struct ring **ring, uint32_t count,
                   const struct submission *submission)
{
    uint32_t id = (*ring)->id;
    (*ring)->is_submitting = true;
    unlock_rings();
    long result =
        gate_call_now(CALL(SYS_io_uring_enter, call->value[0], count, 0, call->value[3] & ENTER_BY_INDEX));
    submission_restore(submission);
    lock_rings();
    *ring = NULL;
    FOR_RINGS (each)
        if (each->id == id) {
            each->is_submitting = false;
            *ring = each;
        }
    return result;
}

/* A polled ring has all of its entries taken, and gives back whatever count it was given. */
static long submit_all(struct gate_thread *thread, const struct system_call *call, struct ring *ring)
{
    bool is_polled = ring->layout.flags & IORING_SETUP_SQPOLL;
    uint32_t given = (uint32_t)call->value[1], taken = 0;
    struct submission submission;
    while (ring && (is_polled || taken < given)) {
        submission.change_count = 0;
        uint32_t count =
            submission_prepare(&submission, thread, ring, is_polled ? UINT32_MAX : given - taken);
        long result = count ? submit(call, &ring, count, &submission) : 0;
        if (result < 0 && !taken)
            return result;
        taken += result > 0 ? (uint32_t)result : 0;
        if (result <= 0 || (result < count && !is_polled))
            break;
    }
    return is_polled ? given : taken;
}

/* Submitting and waiting are two calls here. As in the kernel, a short submission does not wait, and a count
 * of entries hides the result of the wait. */
long call_io_uring_enter(struct gate_thread *thread, const struct system_call *call)
{
    uint32_t given = (uint32_t)call->value[1];
    struct ring *ring = lock_idle_ring(thread, call);
    if (ring)
        ring_reap(ring);
    long taken = ring ? submit_all(thread, call, ring) : given ? refuse_unknown_ring(call) : 0;
    unlock_rings();
    if (taken != given || (given && !(call->value[3] & IORING_ENTER_GETEVENTS)))
        return taken;
    struct system_call wait = *call;
    struct loader loader = { .thread = thread };
    wait.value[1] = 0;
    if (gate_is_unprivileged())
        operations_load_wait(&loader, call->value);
    long result = make_loaded(&loader, &wait, call_with_wait_mask);
    return taken ? taken : result;
}

long call_setsockopt(struct gate_thread *thread, const struct system_call *call)
{
    if ((int)call->value[1] != SOL_TCP || (int)call->value[2] != TCP_ULP)
        return gate_call(thread, call);
    bool was_suspected = held_reads_suspect_streams();
    long result = gate_call(thread, call);
    if (result)
        return result;
    lock_rings();
    FOR_RINGS (ring)
        ring_reap(ring);
    operations_note_tls(was_suspected);
    unlock_rings();
    return 0;
}

/* A program that takes completions without entering is still seen to make other calls. */
void rings_note_call(const struct system_call *call, long result)
{
    bool maps = call->number == SYS_mmap && !sys_failed(result) && !(call->value[3] & MAP_ANONYMOUS),
         unmaps = call->number == SYS_munmap && !result;
    if (!ring_table.count || !(maps || unmaps || (ledger_has_pins() && !rings_lock)))
        return;
    lock_rings();
    struct ring *mapped = maps ? ring_of_descriptor((int)call->value[4]) : NULL;
    if (mapped)
        ring_note_mapping(mapped, call->value[5], (uint64_t)result);
    if (unmaps)
        ring_note_unmapping(call->value[0], call->value[1]);
    if (ledger_has_pins())
        FOR_RINGS (ring)
            ring_reap(ring);
    unlock_rings();
}

bool rings_begin_fork(void)
{
    bool has_rings = ring_table.count;
    if (!has_rings)
        return false;
    lock_rings();
    FOR_RINGS (ring)
        ring->is_shared = true;
    return true;
}

void rings_end_fork(bool has_rings, bool is_child)
{
    if (is_child)
        FOR_RINGS (ring) {
            ledger_forget_ring(ring->id, true);
            ring->is_submitting = false;
        }
    if (has_rings || is_child)
        unlock_rings();
}
