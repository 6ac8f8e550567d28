/* The userfaultfd and its ioctls. For the pager's thread. Results are 0 or a negative errno. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct fault {
    uint64_t address; /* of the page */
    uint32_t thread;
    bool write;
    bool protected; /* a write to a page that was being copied out */
};

/* By the system call, or else through `device`. */
int uffd_open(int device);
int uffd_descriptor(void);
bool uffd_can_move(void);

/* False if no fault is waiting. */
bool uffd_next_fault(struct fault *fault);

/* Registers a range, and keeps huge pages out of it. */
int uffd_arm(uint64_t start, uint64_t bytes);
int uffd_disarm(uint64_t start, uint64_t bytes);

/* These three wake the threads that wait for `to` if they succeed. Copy and move give the pages that they
 * report as done, or a negative errno if there are none. */
long uffd_copy(uint64_t to, const void *from, uint64_t pages);
long uffd_move(uint64_t to, uint64_t from, uint64_t pages);
int uffd_map_zero_page(uint64_t to);

int uffd_protect(uint64_t address);
int uffd_unprotect(uint64_t address);
void uffd_wake(uint64_t address);

/* Fills a missing page from `from`, or with zeros for NULL, and wakes its waiters whatever happens.
 * A page that is there already, or no longer mapped, is a lost race and is left alone. */
void uffd_fill(uint64_t to, const void *from);

bool page_is_present(uint64_t address);
