/* For functions that are written in assembly. */
#pragma once

#define LABEL(name) ".globl " #name "\n.hidden " #name "\n" #name ":\n"
#define BEGIN(name) ".type " #name ", @function\n" LABEL(name) ".cfi_startproc\n"
#define END(name) ".cfi_endproc\n.size " #name ", . - " #name "\n"
