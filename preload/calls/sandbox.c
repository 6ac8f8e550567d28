/* Calls by which a program gives up rights. The pager follows it: see runtime/pager/rights.h. */
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>

#include "preload/calls/calls.h"
#include "preload/calls/memory/range_names.h"
#include "preload/calls/namespaces.h"
#include "preload/gate/program_memory.h"
#include "runtime/os/sys.h"
#include "runtime/pager/rights.h"

/* Capabilities belong to threads, and the pager keeps those that any of them has. */
static void share_rights(struct gate_thread *thread)
{
    struct credentials credentials;
    if (thread->record.is_guest)
        return;
    rights_read(&credentials);
    gate_lock();
    thread->lost_capabilities = ~credentials.capabilities;
    FOR_THREADS (other, &gate.pager.threads)
        if (other->id && !other->is_guest)
            credentials.capabilities |= ~((const struct gate_thread *)other)->lost_capabilities;
    gate_submit(REQUEST(REQUEST_RIGHTS, (uint64_t)&credentials));
    gate_unlock();
}

/* The pager opens its files in /proc first, since a change of ids closes that folder to it. */
long call_change_rights(struct gate_thread *thread, const struct system_call *call)
{
    long number = call->number;
    if (number == SYS_capset || number == SYS_setuid || number == SYS_setreuid || number == SYS_setresuid)
        namespaces_settle(thread);
    gate_request(REQUEST(REQUEST_RIGHTS, 0));
    long result = gate_call_now(call);
    if (!result)
        share_rights(thread);
    return result;
}

long call_confine(struct gate_thread *thread, const struct system_call *call)
{
    long result = gate_call_now(call);
    if (result >= 0 && !thread->record.is_guest)
        gate_request(REQUEST(REQUEST_CONFINE, 0));
    return result;
}

#define PASS_IF_MARKED(argument, distance)                                                                   \
    BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[argument]) + sizeof(uint32_t)),    \
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_MARK_HIGH, distance, (distance) ? 0 : 1)

/* The gate needs calls that the program never makes, and a child needs more to start its pager. So each
 * filter is given a beginning that lets memtide's own calls pass. The program's calls bear no mark. */
static long install_filter(struct gate_thread *thread, struct system_call call, int argument)
{
    static const struct sock_filter beginning[] = {
        PASS_IF_MARKED(5, 4),          PASS_IF_MARKED(4, 2),
        PASS_IF_MARKED(0, 0),          BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
        BPF_STMT(BPF_LD | BPF_IMM, 0),
    };
    struct sock_fprog program;
    if (!program_read(&program, call.value[argument], sizeof program) || !program.len ||
        program.len > BPF_MAXINSNS)
        return gate_call_now(&call);
    if (program.len + COUNT_OF(beginning) > BPF_MAXINSNS)
        gate_give_up("the program's seccomp filter is too long to let memtide's own calls pass", 0);
    struct sock_filter *code = gate_scratch(thread, BPF_MAXINSNS * sizeof *code);
    if (!code)
        return -ENOMEM;
    entry_copy(code, beginning, sizeof beginning);
    if (!program_read(code + COUNT_OF(beginning), (uint64_t)program.filter, program.len * sizeof *code))
        return program.filter ? -EFAULT : -EINVAL;
    program = (struct sock_fprog){ (uint16_t)(program.len + COUNT_OF(beginning)), code };
    call.value[argument] = (uint64_t)&program;
    namespaces_settle(thread);
    gate.is_filtered = true;
    return call_confine(thread, &call);
}

/* The strict mode would leave the gate no way to wait, so it is given as a filter that means the same.
 * The gate makes exit and sigreturn as its own calls. */
static long enter_strict_mode(struct gate_thread *thread)
{
    static const struct sock_filter code[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_read, 2, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_write, 1, 0),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_TRAP | STRICT_MODE_BROKEN),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    const struct sock_fprog program = { COUNT_OF(code), (struct sock_filter *)code };
    sys_call(SYS_prctl, PR_SET_NO_NEW_PRIVS, 1);
    return install_filter(thread, *CALL(SYS_seccomp, SECCOMP_SET_MODE_FILTER, 0, (uint64_t)&program), 2);
}

long call_seccomp(struct gate_thread *thread, const struct system_call *call)
{
    uint32_t operation = (uint32_t)call->value[0];
    if (operation == SECCOMP_SET_MODE_STRICT && !(uint32_t)call->value[1] && !call->value[2])
        return enter_strict_mode(thread);
    return operation == SECCOMP_SET_MODE_FILTER ? install_filter(thread, *call, 2) : gate_call(thread, call);
}

long call_prctl(struct gate_thread *thread, const struct system_call *call)
{
    switch ((int)call->value[0]) {
    case PR_SET_SECCOMP:
        if (call->value[1] == SECCOMP_MODE_STRICT)
            return enter_strict_mode(thread);
        return call->value[1] == SECCOMP_MODE_FILTER ? install_filter(thread, *call, 2) : gate_call_now(call);
    case PR_SET_SYSCALL_USER_DISPATCH:
        /* A thread has only one, and the gate is that. This is the answer of a kernel that has none. */
        return call->value[1] == PR_SYS_DISPATCH_OFF ? 0 : -EINVAL;
    case PR_SET_VMA:
        return range_names_call_prctl(call);
    case PR_SET_DUMPABLE:
        if (!call->value[1])
            gate_request(REQUEST(REQUEST_RIGHTS, 0));
        return gate_call_now(call);
    default:
        return gate_call(thread, call);
    }
}
