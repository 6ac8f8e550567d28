#include "preload/gate/gate.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>

#include "runtime/base/error.h"
#include "runtime/os/sys.h"

struct gate gate;

struct gate_thread *gate_new_thread(void)
{
    struct gate_thread *thread = (struct gate_thread *)thread_table_take(&gate.pager.threads);
    if (thread)
        memset(&thread->context, 0,
               offsetof(struct gate_thread, scratch) - offsetof(struct gate_thread, context));
    return thread;
}

int gate_enter_thread(struct gate_thread *thread)
{
    stack_t block = { (char *)thread + THREAD_RECORD_BYTES, 0, ENTRY_BLOCK_BYTES - THREAD_RECORD_BYTES };
    thread->record.id = (uint32_t)sys_call(SYS_gettid);
    if (thread->context)
        thread->context->uc_stack = block;
    sys_call(SYS_sigaltstack, &block);
    return (int)sys_call(SYS_prctl, PR_SET_SYSCALL_USER_DISPATCH, PR_SYS_DISPATCH_ON, &__ehdr_start,
                         (uint64_t)entry_trapping_code - (uint64_t)&__ehdr_start);
}

long gate_call(struct gate_thread *thread, const struct system_call *call)
{
    thread->call_can_stop = true;
    long result = entry_call(call, &thread->record.signal_waits);
    thread->call_can_stop = false;
    return result;
}

long gate_call_now(const struct system_call *call)
{
    static const uint32_t never;
    return entry_call(call, &never);
}

bool gate_block_signals(const struct gate_thread *thread)
{
    uint64_t mask = ~RESERVED_SIGNALS;
    sys_call(SYS_rt_sigprocmask, SIG_SETMASK, &mask, NULL, sizeof mask);
    return !thread->record.signal_waits;
}

void gate_free_scratch(struct gate_thread *thread)
{
    if (thread->scratch)
        sys_call(SYS_munmap, thread->scratch, thread->scratch_bytes);
    thread->scratch = NULL;
    thread->scratch_bytes = 0;
}

void *gate_scratch(struct gate_thread *thread, uint64_t bytes)
{
    if (bytes <= thread->scratch_bytes)
        return thread->scratch;
    long block =
        sys_mmap(0, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (sys_failed(block))
        return NULL;
    gate_free_scratch(thread);
    sys_call(SYS_madvise, block, bytes, MADV_NOHUGEPAGE);
    thread->scratch_bytes = page_ceiling(bytes);
    return thread->scratch = (void *)block;
}

static const char *describe(long error)
{
    switch (-error) {
    case 0:
        return "";
    case EPERM:
    case EACCES:
        return " (it is not permitted)";
    case EAGAIN:
        return " (the limit on processes is reached)";
    case ENOMEM:
        return " (memory, or a limit on it, is used up)";
    case EMFILE:
    case ENFILE:
        return " (too many open files)";
    case ENOSYS:
        return " (a system call is missing: Linux is older than 5.15, or a filter hides it)";
    case ECONNREFUSED:
    case EPIPE:
        return " (its supervisor does not answer)";
    case EPROTO:
        return " (the library and the command are from different builds)";
    case ETIMEDOUT:
        return " (it came too long after its fork)";
    default:
        return " (the kernel refuses)";
    }
}

void gate_give_up(const char *text, long error)
{
    const char *words[] = { "memtide: ", text, describe(error), "\n" };
    struct iovec parts[COUNT_OF(words)];
    for (size_t i = 0; i < COUNT_OF(words); i++)
        parts[i] = (struct iovec){ (void *)words[i], strlen(words[i]) };
    if (*text)
        sys_call(SYS_writev, 2, parts, COUNT_OF(parts));
    sys_exit_process(EXIT_OWN_FAILURE);
}

/* False for a range that the kernel will refuse. */
bool gate_knows_range(uint64_t start, uint64_t bytes)
{
    struct region part;
    return start % PAGE_BYTES == 0 &&
           regions_first_in(gate_regions(), start, start + page_ceiling(bytes), &part);
}

long gate_submit(const struct request *request)
{
    const struct gate_thread *thread = gate_this_thread();
    long answer;
    if (!request_submit(&gate.pager.mailbox, thread ? thread->record.id : 0, request, &answer))
        gate_give_up("this process has lost its pager", 0);
    return answer;
}

long gate_request(const struct request *request)
{
    gate_lock();
    long answer = gate_submit(request);
    gate_unlock();
    return answer;
}

void gate_ask(struct message *message)
{
    gate_request(REQUEST(REQUEST_ASK, (uint64_t)message));
}
