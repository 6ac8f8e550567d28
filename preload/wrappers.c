/* What libc's own entry points become: each has libc's signature, and leads to a hook. */
#include <fcntl.h>
#include <linux/futex.h>
#include <sched.h>
#include <signal.h>
#include <sys/mman.h>

#include "preload/hooks.h"
#include "preload/patch.h"
#include "preload/symbols.h"
#include "runtime/pager/clone.h"
#include "runtime/pager/link.h"
#include "runtime/pager/sys.h"

extern void *__curbrk;

/* Where libc keeps a thread's id, from the thread pointer. */
static uint32_t tid_offset;

long wrappers_result(long result)
{
    if (!sys_failed(result))
        return result;
    errno = (int)-result;
    return -1;
}

static long wrap_mmap(uint64_t hint, uint64_t bytes, int protection, int flags, int descriptor,
                      uint64_t offset)
{
    /* The kernel writes to the thread block at the top of libc's stacks without waiting for the pager. */
    bool own_stack = flags & MAP_STACK && symbols_contain(MODULE_LIBC, (uint64_t)__builtin_return_address(0));
    return wrappers_result(
        (own_stack ? hook_mmap_unpaged : hook_mmap)(hint, bytes, protection, flags, descriptor, offset));
}

static long wrap_munmap(uint64_t start, uint64_t bytes)
{
    return wrappers_result(hook_munmap(start, bytes));
}

static long wrap_mremap(uint64_t start, uint64_t old_bytes, uint64_t new_bytes, int flags, uint64_t target)
{
    target = flags & (MREMAP_FIXED | MREMAP_DONTUNMAP) ? target : 0;
    return wrappers_result(hook_mremap(start, old_bytes, new_bytes, flags, target));
}

static long wrap_madvise(uint64_t start, uint64_t bytes, int advice)
{
    return wrappers_result(hook_madvise(start, bytes, advice));
}

static long wrap_posix_madvise(uint64_t start, uint64_t bytes, int advice)
{
    return advice == POSIX_MADV_DONTNEED ? 0 : -hook_madvise(start, bytes, advice);
}

static long wrap_process_madvise(int pidfd, uint64_t ranges, uint64_t count, int advice, unsigned flags)
{
    return wrappers_result(hook_process_madvise(pidfd, ranges, count, advice, flags));
}

static long wrap_brk(uint64_t wanted)
{
    uint64_t end = hook_brk(wanted);
    __curbrk = (void *)end;
    return wrappers_result(end < wanted ? -ENOMEM : 0);
}

static long wrap_shmat(int id, uint64_t address, int flags)
{
    return wrappers_result(hook_shmat(id, address, flags));
}

static long wrap_mlock2(uint64_t start, uint64_t bytes, unsigned flags)
{
    return wrappers_result(hook_mlock(start, bytes, flags));
}

static long wrap_mlock(uint64_t start, uint64_t bytes)
{
    return wrap_mlock2(start, bytes, 0);
}

static long wrap_munlock(uint64_t start, uint64_t bytes)
{
    return wrappers_result(hook_munlock(start, bytes));
}

static long wrap_mlockall(int flags)
{
    return wrappers_result(hook_mlockall(flags));
}

static long wrap_munlockall(void)
{
    return wrappers_result(hook_munlockall());
}

/* A child owns none of its parent's robust mutexes, and the kernel has forgotten the list. libc keeps the
 * list's backward link in the word before its head. */
static void reset_robust_list(struct robust_list_head *head)
{
    head->list.next = &head->list;
    ((void **)head)[-1] = head;
    sys_call(SYS_set_robust_list, head, sizeof *head);
}

static long wrap_fork(void)
{
    struct robust_list_head *head = NULL;
    size_t head_bytes = 0;
    sys_call(SYS_get_robust_list, 0, &head, &head_bytes);
    long pid = hook_fork(SYS_clone, (const long[5]){ CLONE_CHILD_SETTID | CLONE_CHILD_CLEARTID | SIGCHLD, 0,
                                                     0, (long)(thread_pointer() + tid_offset) });
    if (!pid && head && (uint64_t)((char *)head - thread_pointer()) < PAGE_BYTES)
        reset_robust_list(head);
    return wrappers_result(pid);
}

static long wrap_clone(int (*entry)(void *), void *stack_top, int flags, void *argument, void *parent_tid,
                       void *tls, void *child_tid)
{
    return wrappers_result(
        hook_clone(entry, stack_top, (unsigned)flags, argument, parent_tid, tls, child_tid));
}

static long wrap_unshare(int flags)
{
    return wrappers_result(hook_unshare((unsigned)flags));
}

static long wrap_setns(int descriptor, int type)
{
    return wrappers_result(hook_setns(descriptor, type));
}

static long wrap_execveat(int folder, const char *path, char *const *arguments, char *const *environment,
                          int flags)
{
    return wrappers_result(hook_execveat(folder, path, arguments, environment, flags));
}

static long wrap_execve(const char *path, char *const *arguments, char *const *environment)
{
    return wrap_execveat(AT_FDCWD, path, arguments, environment, 0);
}

static long wrap_fexecve(int descriptor, char *const *arguments, char *const *environment)
{
    if (descriptor < 0 || !arguments || !environment)
        return wrappers_result(-EINVAL);
    return wrap_execveat(descriptor, "", arguments, environment, AT_EMPTY_PATH);
}

/* clang-format off */
#define REPLACE(name, replacement) { name, (void (*)(void))(replacement), false }
#define REPLACE_IF_PRESENT(name, replacement) { name, (void (*)(void))(replacement), true }
/* clang-format on */

static const struct {
    const char *name;
    void (*replacement)(void);
    bool optional;
} replacements[] = {
    REPLACE("_Fork", wrap_fork),
    REPLACE("_exit", hook_exit_group),
    REPLACE("brk", wrap_brk),
    REPLACE("clone", wrap_clone),
    REPLACE("execve", wrap_execve),
    REPLACE("execveat", wrap_execveat),
    REPLACE("fexecve", wrap_fexecve),
    REPLACE("madvise", wrap_madvise),
    REPLACE("mlock", wrap_mlock),
    REPLACE("mlock2", wrap_mlock2),
    REPLACE("mlockall", wrap_mlockall),
    REPLACE("mmap", wrap_mmap),
    REPLACE("mremap", wrap_mremap),
    REPLACE("munlock", wrap_munlock),
    REPLACE("munlockall", wrap_munlockall),
    REPLACE("munmap", wrap_munmap),
    REPLACE("posix_madvise", wrap_posix_madvise),
    REPLACE_IF_PRESENT("process_madvise", wrap_process_madvise),
    REPLACE("setns", wrap_setns),
    REPLACE("shmat", wrap_shmat),
    REPLACE("syscall", hook_syscall),
    REPLACE("unshare", wrap_unshare),
};

static bool find_tid_offset(void)
{
    /* libc describes the field for debuggers: its bits, its count and its offset. */
    const uint32_t *field = symbols_find(MODULE_LIBC, "_thread_db_pthread_tid", NULL);
    tid_offset = field ? field[2] : 0;
    return field && *(const int32_t *)(thread_pointer() + tid_offset) == sys_call(SYS_gettid);
}

bool wrappers_install(const char **obstacle)
{
    struct patch patches[COUNT_OF(replacements)];
    size_t count = 0;
    for (size_t i = 0; i < COUNT_OF(replacements); i++) {
        uint64_t bytes = 0;
        uint8_t *function = symbols_find(MODULE_LIBC, replacements[i].name, &bytes);
        *obstacle = replacements[i].name;
        if (function ? bytes < PATCH_BYTES : !replacements[i].optional)
            return false;
        if (function)
            patches[count++] = (struct patch){ function, replacements[i].replacement };
    }
    *obstacle = "the layout of its threads";
    if (!find_tid_offset())
        return false;
    *obstacle = "its code cannot be written";
    return patch_apply(patches, count);
}
