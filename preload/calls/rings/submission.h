/* Reads the entries that io_uring_enter is about to submit, and prepares for each. */
#pragma once

#include "preload/calls/rings/ring.h"

enum { SUBMISSION_CHANGES = 256 };

/* The words of entries that were changed for the kernel's eyes. */
struct submission {
    uint32_t change_count;
    struct entry_change {
        uint64_t address;
        struct io_uring_sqe changed;
        uint32_t length, advice; /* the program's */
    } changes[SUBMISSION_CHANGES];
};

/* For the holder of the rings' lock. Gives how many entries it has found, up to `most`. */
uint32_t submission_prepare(struct submission *submission, struct gate_thread *thread, struct ring *ring,
                            uint32_t most);

/* Once the kernel has read them. A program may use an entry again without writing it. */
void submission_restore(const struct submission *submission);
