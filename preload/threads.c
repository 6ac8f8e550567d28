/* Functions that libc never calls for itself, so that standing in front of them is enough. */
#include <dlfcn.h>
#include <grp.h>
#include <pthread.h>
#include <unistd.h>

#include "preload/hooks.h"
#include "runtime/pager/request.h"
#include "runtime/pager/sys.h"

/* The definition that this library hides. */
#define NEXT(name)                                                                                           \
    ({                                                                                                       \
        static void *_Atomic next;                                                                           \
        if (!next)                                                                                           \
            next = dlsym(RTLD_NEXT, #name);                                                                  \
        (__typeof__(&(name)))next;                                                                           \
    })

/* libc puts the thread's own block at the top of a stack that the program supplies. */
EXPORTED int pthread_create(pthread_t *thread, const pthread_attr_t *attr, void *(*start_routine)(void *),
                            void *arg)
{
    enum { BLOCK_BYTES = 4096 };
    void *stack = NULL;
    size_t bytes = 0;
    if (hooks_active && attr && !pthread_attr_getstack(attr, &stack, &bytes) && (uint64_t)stack + bytes)
        locking_pin((uint64_t)stack + bytes - BLOCK_BYTES, BLOCK_BYTES, PIN_FOR_KERNEL);
    return NEXT(pthread_create)(thread, attr, start_routine, arg);
}

/* The kernel marks a robust mutex as its owner dies, and takes a priority-inheriting one itself. */
EXPORTED int pthread_mutex_init(pthread_mutex_t *mutex, const pthread_mutexattr_t *mutexattr)
{
    int robust = PTHREAD_MUTEX_STALLED, protocol = PTHREAD_PRIO_NONE;
    if (hooks_active && mutexattr) {
        pthread_mutexattr_getrobust(mutexattr, &robust);
        pthread_mutexattr_getprotocol(mutexattr, &protocol);
    }
    if (robust == PTHREAD_MUTEX_ROBUST || protocol == PTHREAD_PRIO_INHERIT)
        locking_pin((uint64_t)mutex, sizeof(pthread_mutex_t), PIN_FOR_MUTEX);
    return NEXT(pthread_mutex_init)(mutex, mutexattr);
}

EXPORTED int pthread_mutex_destroy(pthread_mutex_t *mutex)
{
    enum { KIND_ROBUST = 16, KIND_INHERITING = 32 }; /* libc's own bits; a destroyed mutex has the kind -1 */
    int kind = mutex->__data.__kind, result = NEXT(pthread_mutex_destroy)(mutex);
    if (hooks_active && !result && kind > 0 && kind & (KIND_ROBUST | KIND_INHERITING))
        locking_pin((uint64_t)mutex, sizeof(pthread_mutex_t), UNPIN_FOR_MUTEX);
    return result;
}

void threads_share_credentials(void)
{
    uid_t users[3] = { 0 };
    gid_t groups[3] = { 0 };
    if (!hooks_active || !hooks_own_process())
        return;
    sys_call(SYS_getresuid, &users[0], &users[1], &users[2]);
    sys_call(SYS_getresgid, &groups[0], &groups[1], &groups[2]);
    uint64_t signals = request_lock();
    request_groups.count = sys_call(SYS_getgroups, REQUEST_MAX_GROUPS, request_groups.ids);
    request_submit(
        REQUEST(REQUEST_CREDENTIALS, users[0], users[1], users[2], groups[0], groups[1], groups[2]));
    request_unlock(signals);
}

#define SHARE_CREDENTIALS(name, parameters, ...)                                                             \
    EXPORTED int name parameters                                                                             \
    {                                                                                                        \
        int result = NEXT(name)(__VA_ARGS__);                                                                \
        if (!result)                                                                                         \
            threads_share_credentials();                                                                     \
        return result;                                                                                       \
    }

SHARE_CREDENTIALS(setuid, (uid_t uid), uid)
SHARE_CREDENTIALS(seteuid, (uid_t uid), uid)
SHARE_CREDENTIALS(setreuid, (uid_t ruid, uid_t euid), ruid, euid)
SHARE_CREDENTIALS(setresuid, (uid_t ruid, uid_t euid, uid_t suid), ruid, euid, suid)
SHARE_CREDENTIALS(setgid, (gid_t gid), gid)
SHARE_CREDENTIALS(setegid, (gid_t gid), gid)
SHARE_CREDENTIALS(setregid, (gid_t rgid, gid_t egid), rgid, egid)
SHARE_CREDENTIALS(setresgid, (gid_t rgid, gid_t egid, gid_t sgid), rgid, egid, sgid)
SHARE_CREDENTIALS(setgroups, (size_t n, const gid_t *groups), n, groups)
