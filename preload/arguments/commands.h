/* Calls whose use of memory depends on a command. One that is not known here leaves the loader lost. */
#pragma once

#include "preload/arguments/nested.h"

call_loader commands_load_shmctl, commands_load_semctl, commands_load_msgctl, commands_load_fcntl,
    commands_load_prctl, commands_load_arch_prctl, commands_load_ptrace, commands_load_keyctl,
    commands_load_setsockopt, commands_load_getsockopt, commands_load_syslog, commands_load_fsconfig,
    commands_load_sysfs, commands_load_bpf;
