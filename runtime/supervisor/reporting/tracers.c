#include "runtime/supervisor/reporting/tracers.h"

#include "runtime/common/tasks.h"
#include "runtime/supervisor/state/run.h"
#include "runtime/supervisor/system/process_watch.h"

static bool told;

bool tracers_are_awaited(void)
{
    return !told;
}

/* LeakSanitizer's tracer is the program's child. It shares the memory, and reads it as any thread does. */
static bool is_debugger(pid_t pid, pid_t tracer)
{
    struct task_facts facts;
    return tracer && tasks_look((uint32_t)tracer, (uint32_t)tracer, &facts) && facts.parent != (uint32_t)pid;
}

void tracers_note(pid_t pid, pid_t tracer)
{
    if (!is_debugger(pid, tracer))
        return;
    told = true;
    warn_user("process %d is traced. A debugger cannot read evicted values until 'memtide set --load %d' "
              "brings them back%s",
              pid, pid,
              process_watch_find(tracer) ? "" : "; gdb also needs 'handle SIGSYS nostop noprint pass'");
}
