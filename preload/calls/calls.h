/* What the gate does with each call that it must see. preload/dispatch.c has the table. */
#pragma once

#include "preload/gate/gate.h"
#include "runtime/residency/pins.h"

/* signal_calls.c */
call_handler call_sigaction, call_sigprocmask, call_sigreturn, call_sigaltstack, call_sigpending,
    call_sigtimedwait, call_sleeping, call_with_wait_mask;

/* mapping_calls.c */
call_handler call_mmap, call_munmap, call_mprotect, call_brk, call_shmat, call_shmdt;

/* remapping.c */
call_handler call_mremap;

/* advice.c */
call_handler call_madvise, call_process_madvise;

/* locking.c */
call_handler call_mlock, call_munlock, call_mlockall, call_munlockall;

/* kernel_words.c */
call_handler call_futex, call_set_tid_address, call_register_area;

/* other_process.c */
call_handler call_process_vm;

/* cloning.c */
call_handler call_clone;

/* namespaces.c */
call_handler call_unshare, call_setns, call_fsopen;

/* exec.c */
call_handler call_exec, call_with_own_path;

/* leaving.c */
call_handler call_exit, call_exit_group;

/* sandbox.c. A call that the strict mode of seccomp forbids raises a SIGSYS with this errno. */
enum { STRICT_MODE_BROKEN = 0x6d74 };
call_handler call_change_rights, call_confine, call_seccomp, call_prctl;

/* async_reads.c */
call_handler call_io_submit;

/* tracing.c */
call_handler call_ptrace;

/* waiting.c */
call_handler call_wait4, call_waitid;
