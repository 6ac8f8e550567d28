/* Whether this user can get a userfaultfd that also serves faults taken inside system calls. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "runtime/base/error.h"

#define ACCESS_DEVICE "/dev/userfaultfd"

/* What was found by trying. Each error is an errno, or 0 where that way works. */
struct access {
    int call_error;
    int device_error;
    bool filtered;     /* a seccomp filter, as containers have, refuses the call whatever the sysctl says */
    int device_minor;  /* -1 if the kernel has no such device */
    uint64_t features; /* UFFD_FEATURE_*, if either way works */
};

struct access access_probe(void);

static inline bool access_granted(const struct access *access)
{
    return !access->call_error || !access->device_error;
}

/* A new userfaultfd from whichever way works, before its handshake; or -1. */
int access_open(void);

/* For one that is not granted: the cause, and the narrowest command that grants it, in one line. */
void access_explain(const struct access *access, struct error *error);

/* 0 if this user can page on this kernel, which takes a few system calls; or -1 with the remedy. */
int access_check(struct error *error);
