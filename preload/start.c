/* The way in. The library is linked to be initialised before every other, libc included, so that the heap
 * is still unused and no other thread exists. */
#include <dlfcn.h>
#include <string.h>

#include "preload/environment.h"
#include "preload/hooks.h"
#include "preload/standalone.h"
#include "preload/symbols.h"
#include "runtime/pager/link.h"
#include "runtime/pager/pager.h"
#include "runtime/pager/request.h"
#include "runtime/pager/sys.h"

bool hooks_active;

bool hooks_own_process(void)
{
    return sys_call(SYS_getpid) == run_link.pid;
}

static void find_run(const char *entry, char **arguments, char **environment)
{
    if (!entry) {
        if (!standalone_start(arguments, environment, &run_link.address))
            pager_give_up(
                "cannot run the memtide command, which must lie beside the library or in its prefix", NULL);
        return;
    }
    const char *address = entry + sizeof RUN_VARIABLE;
    if (strlen(address) != RUN_NAME_CHARS + RUN_SECRET_CHARS)
        pager_give_up(RUN_VARIABLE " does not name a run; unset it", NULL);
    memcpy(&run_link.address, address, sizeof run_link.address);
}

__attribute__((constructor)) static void start(int count, char **arguments, char **environment)
{
    (void)count;
    ptrdiff_t run = environment_find(environment, RUN_VARIABLE "=");
    if (run < 0 && !standalone_is_wanted(environment))
        return;
    const char *obstacle = "it is not glibc";
    if (!symbols_start() || !wrappers_install(&obstacle))
        pager_give_up("cannot patch the C library; memtide needs glibc 2.34 or later", obstacle);
    run_link.clock = (int (*)(clockid_t, struct timespec *))symbols_find(MODULE_LIBC, "clock_gettime", NULL);
    find_run(run < 0 ? NULL : environment[run], arguments, environment);
    uint64_t signals = request_lock();
    pager_start(PAGER_FIRST, 0);
    request_unlock(signals);
    hooks_active = true;
    heap_start();
    modules_start();
    interface_start();
}

typedef int start_main(void *entry, int count, char **arguments, void *init, void *fini, void *loader_fini,
                       void *stack_end);

EXPORTED start_main __libc_start_main;

/* libc's own initialiser sets `environ` after the constructor above has run, so it is changed here. */
int __libc_start_main(void *entry, int count, char **arguments, void *init, void *fini, void *loader_fini,
                      void *stack_end)
{
    if (hooks_active)
        environment_hide();
    start_main *next = (start_main *)dlsym(RTLD_NEXT, "__libc_start_main");
    return next(entry, count, arguments, init, fini, loader_fini, stack_end);
}
