/* What libunwind calls this processor and its registers. For the command. */
#pragma once

#include <libunwind.h>

#define UNWIND_LIBRARY "libunwind-x86_64.so.8"

enum {
    UNWIND_PC = UNW_X86_64_RIP,
    UNWIND_SP = UNW_X86_64_RSP,
    UNWIND_FRAME_POINTER = UNW_X86_64_RBP,
    UNWIND_SECOND_BASE = UNW_X86_64_RBX, /* from which the loader's resolver finds its frame */
    UNWIND_FIRST_SAVED = UNW_X86_64_R12, /* the other registers that a function must preserve */
    UNWIND_LAST_SAVED = UNW_X86_64_R15,
};
