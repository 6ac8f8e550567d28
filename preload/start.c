#include "preload/start.h"

#include <string.h>

#include "preload/dispatch.h"
#include "preload/gate/pager_start.h"
#include "preload/gate/signals.h"
#include "runtime/common/exec_plan.h"
#include "runtime/os/sys.h"

enum { ADDRESS_CHARS = RUN_NAME_CHARS + RUN_SECRET_CHARS };

static bool begins_with(const char *text, const char *prefix)
{
    return !strncmp(text, prefix, strlen(prefix));
}

/* libc has the address of the auxiliary vector already, and Go finds it by walking past the environment. The
 * two places that fall free become an entry that is to be ignored, which suits both. */
static void hide_last_two(struct start *start, char **end)
{
    start->carrier = end[-2];
    start->map.env_end = (uint64_t)start->carrier;
    end[-2] = NULL;
    end[-1] = (char *)AT_IGNORE;
}

void start_read(struct start *start, char **arguments, char **environment)
{
    *start = (struct start){ .arguments = arguments, .environment = environment };
    char **end = environment;
    for (; *end; end++)
        if (begins_with(*end, RUN_VARIABLE "="))
            start->address = *end + sizeof RUN_VARIABLE;
    start->vector = (uint64_t *)(end + 1);
    start->has_map = process_map_read(&start->map);
    start->heap_is_used = start->map.brk != start->map.start_brk;
    if (end - environment >= 2 && start->address == end[-1] + sizeof RUN_VARIABLE &&
        (begins_with(end[-2], PRELOAD_PREFIX) || begins_with(end[-2], LOAD_PREFIX)))
        hide_last_two(start, end);
}

uint64_t *start_vector_entry(const struct start *start, uint64_t type)
{
    for (uint64_t *entry = start->vector; entry[0] != AT_NULL; entry += 2)
        if (entry[0] == type)
            return entry + 1;
    return NULL;
}

/* Gives the notes that follow it. */
static unsigned take_address(const char *address)
{
    size_t length = strlen(address);
    if (length != ADDRESS_CHARS && length != ADDRESS_CHARS + 1)
        gate_give_up(RUN_VARIABLE " does not name a run; unset it", 0);
    memcpy(&gate.pager.link.address, address, ADDRESS_CHARS);
    return address[ADDRESS_CHARS] ? (unsigned)(address[ADDRESS_CHARS] - '0') : 0;
}

static void close_gate(unsigned notes)
{
    uint64_t all = UINT64_MAX, mask = 0;
    sys_call(SYS_rt_sigprocmask, SIG_SETMASK, &all, &mask, sizeof all);
    struct gate_thread *thread = gate_new_thread();
    if (!thread)
        gate_give_up("cannot map the pager's region", -ENOMEM);
    thread->record.process = (uint32_t)gate.pager.link.pid;
    thread->actions = &gate.actions;
    thread->blocked = mask & RESERVED_SIGNALS;
    thread->owes_pid_namespace = notes & EXEC_OWES_PID_NAMESPACE;
    thread->is_debugged = notes & EXEC_FOR_DEBUGGER;
    gate.actions.of[SIGSYS].handler = (notes & EXEC_IGNORES_SIGSYS) != 0;
    gate.is_filtered = sys_call(SYS_prctl, PR_GET_SECCOMP) > 0;
    sys_call(SYS_sigaltstack, NULL, &thread->alternate_stack);
    sys_call(SYS_prctl, PR_GET_TID_ADDRESS, &thread->cleared_word);
    dispatch_start();
    signals_start(&gate.actions);
    int result = gate_enter_thread(thread);
    if (result)
        gate_give_up("cannot see the program's system calls: the kernel lacks syscall user dispatch", result);
    mask &= ~RESERVED_SIGNALS;
    sys_call(SYS_rt_sigprocmask, SIG_SETMASK, &mask, NULL, sizeof mask);
}

/* A heap that nothing has used moves to the region, so that its addresses repeat from run to run. */
static void settle_heap(const struct start *start)
{
    struct prctl_mm_map map = start->map;
    uint64_t first = page_ceiling(map.start_brk), end = page_ceiling(map.brk);
    if (!start->has_map)
        return;
    if (!start->heap_is_used)
        map.start_brk = map.brk = HEAP_START;
    process_map_write(&map);
    if (first < end)
        gate_request(REQUEST(REQUEST_ADOPT, first, end, REGION_PAGED, EVENT_HEAP));
}

void start_paging(const struct start *start)
{
    const uint64_t *vdso = start_vector_entry(start, AT_SYSINFO_EHDR);
    unsigned notes = start->address ? take_address(start->address) : 0;
    gate.first_stack = (uint64_t)start->arguments;
    gate.pager.link.clock = clock_find(vdso ? *vdso : 0);
    pager_start(PAGER_FIRST, 0);
    close_gate(notes);
    settle_heap(start);
}
