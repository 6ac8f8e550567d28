/* Whether this user can get a userfaultfd that also serves faults taken inside system calls. */
#pragma once

#include "runtime/base/error.h"

/* 0 if this user can page on this kernel, which takes a few system calls; or -1 with the cause, and the
 * narrowest command that grants it. */
int access_check(struct error *error);
