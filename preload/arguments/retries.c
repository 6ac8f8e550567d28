#include "preload/arguments/retries.h"

#include "preload/gate/program_memory.h"
#include "runtime/os/sys.h"

/* A waiter reads its word only before it sleeps, and a thousand sleepers must not keep a thousand pages. */
static long wait_unheld(struct loader *loader, const struct system_call *call, call_handler *make)
{
    struct system_call own = *call;
    struct timespec time;
    if (program_read(&time, call->value[3], sizeof time))
        own.value[3] = (uint64_t)&time;
    long result = program_touch(call->value[0], 1) ? make(loader->thread, &own) : -EFAULT;
    if (result != -EFAULT)
        return result;
    load_range(loader, call->value[0], sizeof(uint32_t), USE_CALL_READS);
    return make(loader->thread, &own);
}

long retries_make_futex(struct loader *loader, const struct system_call *call, call_handler *make)
{
    int operation = (int)call->value[1] & FUTEX_CMD_MASK;
    bool wakes = operation == FUTEX_WAKE || operation == FUTEX_WAKE_BITSET;
    if (operation == FUTEX_WAIT || operation == FUTEX_WAIT_BITSET)
        return wait_unheld(loader, call, make);
    if (!wakes || !(call->value[1] & FUTEX_PRIVATE_FLAG))
        load_range(loader, call->value[0], sizeof(uint32_t), USE_CALL_READS);
    if (operation == FUTEX_REQUEUE || operation == FUTEX_CMP_REQUEUE)
        load_range(loader, call->value[4], sizeof(uint32_t), USE_CALL_READS);
    if (operation == FUTEX_LOCK_PI || operation == FUTEX_LOCK_PI2 || operation == FUTEX_WAIT_REQUEUE_PI)
        load_range(loader, call->value[3], sizeof(struct timespec), USE_CALL_READS);
    return make(loader->thread, call);
}

long retries_make_madvise(struct loader *loader, const struct system_call *call, call_handler *make)
{
    enum { POPULATE_READ = 22, POPULATE_WRITE = 23 };
    int advice = (int)call->value[2];
    uint64_t start = call->value[0], bytes = call->value[1];
    if ((advice != POPULATE_READ && advice != POPULATE_WRITE) || start % PAGE_BYTES || !bytes ||
        bytes >= ADDRESS_END)
        return make(loader->thread, call);
    long result = 0;
    for (uint64_t done = 0, step; !result && done < bytes; done += step) {
        step = min_u64(bytes - done, load_most_bytes());
        load_range(loader, start + done, step, advice == POPULATE_READ ? USE_CALL_READS : USE_CALL_WRITES);
        result = gate_call_now(CALL(SYS_madvise, start + done, step, call->value[2]));
        program_release(loader->thread);
    }
    return result;
}
