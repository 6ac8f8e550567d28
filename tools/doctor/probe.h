/* What the kernel allows this process, found by trying. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define PROBE_DEVICE "/dev/userfaultfd"

/* Each error is an errno, or 0 where that way to a userfaultfd works. */
struct probe {
    int call_error;
    int device_error;
    int user_mode_error; /* for the kind that needs no permission */
    bool filtered;       /* a seccomp filter refuses the call, whatever the sysctl says */
    bool has_device;     /* the kernel has, whether or not /dev shows it */
    bool in_container;   /* Docker's or Podman's */
    uint64_t features;   /* UFFD_FEATURE_*, if any way works */
};

struct probe probe_all(void);

/* Stops at the first way that works. False if none does. */
bool probe_features(uint64_t *features);
