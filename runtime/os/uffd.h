/* The userfaultfd and its ioctls. For the pager. Results are 0 or a negative errno. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct fault {
    uint64_t address; /* of the page */
    uint32_t offset;  /* within it; 0 before Linux 5.18 */
    uint32_t thread;
    bool write;
    bool protected; /* a write to a page that was being copied out, or that is watched for its first write */
};

enum uffd_option {
    UFFD_WITH_MOVE = 1,
    UFFD_FOR_USER_MODE = 2, /* needs no permission, but the kernel's own touch of a missing page is EFAULT */
};

/* By the system call, or else through `device`; if that is -1, through /dev/userfaultfd as the caller's own
 * rights open it. A descriptor; -EINVAL if the kernel lacks an option. */
int uffd_open(int device, unsigned options);

/* False if no fault is waiting. */
bool uffd_next_fault(int uffd, struct fault *fault);

/* Registers a range, and keeps huge pages out of it. */
int uffd_arm(int uffd, uint64_t start, uint64_t bytes);
int uffd_disarm(int uffd, uint64_t start, uint64_t bytes);

enum uffd_manner {
    UFFD_PROTECTED = 1, /* from writes; not for a move */
    UFFD_UNWOKEN = 2,   /* the threads that wait for the page are left to uffd_wake */
};

/* These three wake the threads that wait for `to` if they succeed. Copy and move give the pages that they
 * report as done, or a negative errno if there are none. A `from` of NULL is one page of zeros. */
long uffd_copy(int uffd, uint64_t to, const void *from, uint64_t pages);
long uffd_move(int uffd, uint64_t to, uint64_t from, uint64_t pages, unsigned manner);
int uffd_map_zero_page(int uffd, uint64_t to, unsigned manner);

int uffd_protect(int uffd, uint64_t address);
int uffd_unprotect(int uffd, uint64_t address);
void uffd_wake(int uffd, uint64_t address);

/* Copies one page, and wakes its waiters. A page that is there already, or no longer mapped, is a lost race
 * and no failure. */
int uffd_fill(int uffd, uint64_t to, const void *from, unsigned manner);

bool page_is_present(uint64_t address);
