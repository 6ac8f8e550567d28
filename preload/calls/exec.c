#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

#include "preload/arguments/arguments.h"
#include "preload/calls/calls.h"
#include "preload/calls/memory/kernel_words.h"
#include "preload/calls/namespaces.h"
#include "preload/calls/tracing.h"
#include "preload/gate/program_memory.h"
#include "preload/gate/signals.h"
#include "runtime/common/exec_plan.h"
#include "runtime/os/sys.h"

enum { IGNORE = 1, MOST_STACK_BYTES = 32 << 10 };

/* Keeps the supervisor alive until the new program has joined, and has it warn of one that never will.
 * The connection is the caller's own, so that the kernel vouches for its pid. */
static void announce(const char *path, enum program_kind kind)
{
    const struct link *link = &gate.pager.link;
    struct message message = { .kind = MESSAGE_EXPECT, .value = { link->process, kind } };
    memcpy(message.secret, link->address.secret, sizeof message.secret);
    channel_set_text(&message, path);
    int socket = channel_connect(link->address.name);
    if (socket < 0)
        return;
    channel_send(socket, &message, NULL, 0);
    sys_call(SYS_close, socket);
}

/* The new program inherits which signals are ignored. Other threads may still need SIGSYS, so that one goes
 * by a note where it can. */
static void show_ignored_signals(const struct gate_thread *thread, bool shown, bool is_paged)
{
    static const int reserved[] = { SIGSEGV, SIGBUS, SIGSYS };
    for (size_t i = 0; i < COUNT_OF(reserved) - is_paged; i++) {
        struct signal_action action = thread->actions->of[reserved[i]];
        if (action.handler != IGNORE)
            continue;
        if (!shown)
            action = signals_real_action(reserved[i], &action);
        sys_call(SYS_rt_sigaction, reserved[i], &action, NULL, sizeof action.mask);
    }
}

static long call_with_real_mask(struct gate_thread *thread, const struct system_call *call)
{
    uint64_t mask = signals_mask(thread);
    long result = gate_call(
        thread, CALL(SYS_rt_sigprocmask, SIG_SETMASK, (uint64_t)&mask, 0, sizeof mask, 0, SYS_MARK));
    if (result)
        return result;
    tracing_settle(thread);
    result = gate_call(thread, call);
    gate_block_signals(thread);
    return result;
}

/* The kernel clears one word for the thread when the exec succeeds. That tells the pager. */
static long execute(struct gate_thread *thread, const struct system_call *call, bool is_paged)
{
    bool is_served = thread->record.process == gate.pager.link.pid,
         borrows = is_served || !thread->cleared_word;
    kernel_words_pin_robust_list();
    thread->record.is_in_exec = is_served;
    if (is_served)
        gate_request(REQUEST(REQUEST_EXEC, 0));
    if (borrows)
        sys_call(SYS_set_tid_address, &thread->record.id);
    show_ignored_signals(thread, true, is_paged);
    long result = call_with_real_mask(thread, call);
    show_ignored_signals(thread, false, is_paged);
    if (borrows)
        sys_call(SYS_set_tid_address, thread->cleared_word);
    thread->record.is_in_exec = false;
    return result;
}

static long execute_plan(struct gate_thread *thread, struct exec_plan *plan, bool takes_folder)
{
    const struct link *link = &gate.pager.link;
    _Alignas(void *) char small_room[MOST_STACK_BYTES];
    size_t bytes = exec_plan_room_bytes(plan, link->run->library);
    void *room = bytes <= sizeof small_room ? small_room : gate_scratch(thread, bytes);
    if (!room)
        return -ENOMEM;
    const char *path = plan->path;
    unsigned notes = (thread->owes_pid_namespace ? EXEC_OWES_PID_NAMESPACE : 0U) |
                     (thread->actions->of[SIGSYS].handler == IGNORE ? EXEC_IGNORES_SIGSYS : 0U) |
                     (thread->is_debugged ? EXEC_FOR_DEBUGGER : 0U);
    enum program_kind kind = namespaces_forbid_pager(thread)
                                 ? PROGRAM_BETWEEN_NAMESPACES
                                 : exec_plan_extend(plan, link->run->library, &link->address, notes, room);
    announce(path, kind == PROGRAM_PAGEABLE && plan->program.is_unreadable ? PROGRAM_UNREADABLE : kind);
    if (!plan->is_extended)
        namespaces_settle(thread);
    uint64_t program = (uint64_t)plan->path, arguments = (uint64_t)plan->arguments,
             environment = (uint64_t)plan->environment;
    long result = execute(thread,
                          takes_folder ? CALL(SYS_execveat, (uint64_t)plan->folder, program, arguments,
                                              environment, (unsigned)plan->flags)
                                       : CALL(SYS_execve, program, arguments, environment),
                          plan->is_extended);
    exec_plan_close(plan);
    return result;
}

static bool names_own_program(const char *path)
{
    return gate.own_path && (!strcmp(path, "/proc/self/exe") || !strcmp(path, "/proc/thread-self/exe"));
}

long call_exec(struct gate_thread *thread, const struct system_call *call)
{
    bool takes_folder = call->number == SYS_execveat;
    const uint64_t *value = call->value + takes_folder;
    char path[PATH_MAX];
    if (!program_read_text(path, value[0], sizeof path))
        return gate_call(thread, call);
    struct exec_plan plan = { .program.file = -1,
                              .folder = takes_folder ? (int)call->value[0] : AT_FDCWD,
                              .path = names_own_program(path) ? gate.own_path : path,
                              .arguments = (char *const *)value[1],
                              .environment = (char *const *)value[2],
                              .flags = takes_folder ? (int)value[3] : 0 };
    /* Most calls are a search along PATH, and fail. */
    long found = sys_call(SYS_faccessat2, plan.folder, plan.path, X_OK,
                          AT_EACCESS | (plan.flags & (AT_EMPTY_PATH | AT_SYMLINK_NOFOLLOW)));
    if (found == -ENOENT || found == -ENOTDIR || found == -EACCES)
        return found;
    arguments_hold_list(thread, value[1]);
    arguments_hold_list(thread, value[2]);
    if (!program_has_list(value[1]) || !program_has_list(value[2]))
        return -EFAULT;
    return execute_plan(thread, &plan, takes_folder);
}

/* For the calls that open a path, or read a link, while gate.own_path is set. */
long call_with_own_path(struct gate_thread *thread, const struct system_call *call)
{
    bool reads_link = call->number == SYS_readlink || call->number == SYS_readlinkat;
    size_t at = call->number != SYS_readlink && call->number != SYS_open && call->number != SYS_stat;
    char path[sizeof "/proc/thread-self/exe"];
    if (!program_read_text(path, call->value[at], sizeof path) || !names_own_program(path))
        return gate_call(thread, call);
    if (reads_link) {
        size_t bytes = min_u64(strlen(gate.own_path), (uint32_t)call->value[at + 2]);
        return (int)call->value[at + 2] <= 0                              ? -EINVAL
               : program_write(call->value[at + 1], gate.own_path, bytes) ? (long)bytes
                                                                          : -EFAULT;
    }
    struct system_call own = *call;
    own.value[at] = (uint64_t)gate.own_path;
    return gate_call(thread, &own);
}
