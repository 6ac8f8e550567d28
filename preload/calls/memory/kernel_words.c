#include "preload/calls/memory/kernel_words.h"

#include <linux/rseq.h>

#include "preload/calls/memory/locking.h"
#include "preload/gate/program_memory.h"
#include "runtime/os/sys.h"

/* The operations that write to a futex fail with EFAULT where any other access would wait for the pager. */
long call_futex(struct gate_thread *thread, const struct system_call *call)
{
    int operation = (int)call->value[1] & FUTEX_CMD_MASK;
    if (operation == FUTEX_LOCK_PI || operation == FUTEX_LOCK_PI2 || operation == FUTEX_TRYLOCK_PI ||
        operation == FUTEX_UNLOCK_PI)
        locking_pin(call->value[0], sizeof(uint32_t), PIN_FOR_KERNEL);
    if (operation == FUTEX_WAKE_OP || operation == FUTEX_WAIT_REQUEUE_PI || operation == FUTEX_CMP_REQUEUE_PI)
        locking_pin(call->value[4], sizeof(uint32_t), PIN_FOR_KERNEL);
    return gate_call(thread, call);
}

long call_set_tid_address(struct gate_thread *thread, const struct system_call *call)
{
    locking_pin(call->value[0], sizeof(uint32_t), PIN_FOR_KERNEL);
    thread->cleared_word = call->value[0];
    return gate_call_now(call);
}

/* set_robust_list and rseq: an address and a length. */
long call_register_area(struct gate_thread *thread, const struct system_call *call)
{
    (void)thread;
    locking_pin(call->value[0], min_u64((uint32_t)call->value[1], PAGE_BYTES), PIN_FOR_KERNEL);
    return gate_call_now(call);
}

static void pin_entry(uint64_t entry, const struct robust_list_head *head)
{
    locking_pin(entry, sizeof(struct robust_list), PIN_FOR_KERNEL);
    locking_pin(entry + (uint64_t)head->futex_offset, sizeof(uint32_t), PIN_FOR_KERNEL);
}

/* The lowest bit of a link marks a mutex that inherits priority. */
void kernel_words_pin_robust_list(void)
{
    uint64_t address = 0, bytes;
    struct robust_list_head head;
    if (sys_call(SYS_get_robust_list, 0, &address, &bytes) || !program_read(&head, address, sizeof head))
        return;
    if (head.list_op_pending)
        pin_entry((uint64_t)head.list_op_pending & ~1ULL, &head);
    uint64_t entry = (uint64_t)head.list.next;
    for (int left = ROBUST_LIST_LIMIT; left && (entry &= ~1ULL) != address; left--) {
        pin_entry(entry, &head);
        if (!program_read(&entry, entry, sizeof entry))
            return;
    }
}

/* This runs outside the gate, where a wrong pointer would crash program_read. */
static bool follows_signature(uint64_t address)
{
    uint32_t signature = 0;
    struct iovec from = { (void *)(address - sizeof signature), sizeof signature };
    sys_gather(gate.pager.link.pid, (struct iovec){ &signature, sizeof signature }, &from, 1);
    return signature == PROCESSOR_RSEQ_SIGNATURE;
}

/* A descriptor is known by the signature that stands before its abort handler. */
struct address_range kernel_words_find_rseq_sections(uint64_t start, uint64_t end)
{
    struct address_range span = { 0 };
    for (const struct rseq_cs *at = (const void *)start; gate_is_unprivileged() && (uint64_t)at < end; at++)
        if (!at->version && at->start_ip && at->post_commit_offset - 1 < PAGE_BYTES &&
            at->abort_ip > PAGE_BYTES && follows_signature(at->abort_ip))
            span = (struct address_range){ span.end ? span.start : (uint64_t)at, (uint64_t)(at + 1) };
    return span;
}
