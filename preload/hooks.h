/* The rules for living in another's process.
 *
 * A hook runs on any thread, in a signal handler, on a paged stack, or in the child of a vfork. So it
 * allocates nothing, holds no lock but the request lock, and leaves errno alone unless it fails. Each
 * function here stands for a system call, and gives its result or a negative errno. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "runtime/pager/pins.h"

#define EXPORTED __attribute__((visibility("default")))

/* True once the pager runs. Preloaded with nothing set, it never does. */
extern bool hooks_active;

/* memory_calls.c */
long hook_mmap(uint64_t hint, uint64_t bytes, int protection, int flags, int descriptor, uint64_t offset);
long hook_munmap(uint64_t start, uint64_t bytes);
long hook_mremap(uint64_t start, uint64_t old_bytes, uint64_t new_bytes, int flags, uint64_t target);
long hook_madvise(uint64_t start, uint64_t bytes, int advice);
long hook_process_madvise(int pidfd, uint64_t ranges, uint64_t count, int advice, unsigned flags);
long hook_shmat(int id, uint64_t address, int flags);

/* For a mapping that the pager leaves alone. */
long hook_mmap_unpaged(uint64_t hint, uint64_t bytes, int protection, int flags, int descriptor,
                       uint64_t offset);

/* heap.c */
void heap_start(void);
uint64_t hook_brk(uint64_t wanted);

/* locking.c */
long hook_mlock(uint64_t start, uint64_t bytes, unsigned flags);
long hook_munlock(uint64_t start, uint64_t bytes);
long hook_mlockall(int flags);
long hook_munlockall(void);

/* Pins or unpins, and loads what it pins. A range that is not paged is no error. */
void locking_pin(uint64_t start, uint64_t bytes, enum pin_change change);
void locking_populate(uint64_t start, uint64_t bytes);

/* forking.c. `number` is SYS_fork, SYS_clone or SYS_clone3. */
long hook_fork(long number, const long arguments[5]);
long hook_clone(int (*entry)(void *), void *stack_top, long flags, void *argument, void *parent_tid,
                void *tls, void *child_tid);
long hook_unshare(long flags);
long hook_setns(int descriptor, int type);

/* Runs `function` where no fault can happen, for the holder of the request lock. */
long forking_run_unpaged(long (*function)(void *), void *argument);

/* exec.c */
long hook_execveat(int folder, const char *path, char *const *arguments, char *const *environment, int flags);

/* leaving.c */
_Noreturn void hook_exit(int status);
_Noreturn void hook_exit_group(int status);

/* threads.c: after any change of the calling thread's ids. */
void threads_share_credentials(void);

/* modules.c */
void modules_start(void);

/* A mapping that the pager did not make may lie where a module was a moment ago. */
void modules_note_mapping(uint64_t start, uint64_t bytes);

/* interface.c */
void interface_start(void);

/* syscall.c: what libc's `syscall` jumps to. */
void hook_syscall(void);

/* wrappers.c: patches libc. False if it cannot be done, with the name of the obstacle. */
bool wrappers_install(const char **obstacle);

/* A libc result: -1 and errno for a failure. */
long wrappers_result(long result);

/* False in the child of a vfork, which shares the pager of another process. */
bool hooks_own_process(void);

/* False for a pointer of the program's that the kernel will refuse with EFAULT. */
bool hooks_can_read(const void *start, uint64_t bytes);
