/* Reads that stay in flight until the case lets them end. */
#pragma once

#include "tests/programs/case.h"

#define HELD_BYTES (16 * PAGE)
enum { HELD_SEED = 7 };

/* A direct one. A child serves the file over FUSE, in a mount namespace of the caller's, so it needs root. */
struct held_read {
    int file;
    struct gate asked, answer, ended;
    char *to;
};

void enter_own_mounts(void);

/* Forks the server, so call it before the buffer is made. */
struct held_read held_read_new(void);

/* Returns once the kernel holds the pages at `to`. */
void held_read_start(struct held_read *transfer, char *to);

/* Returns once the bytes of HELD_SEED are delivered, and the kernel has let go. Any process may call it. */
void held_read_finish(const struct held_read *transfer);

/* The gate does not see a call that is made from memtide's own code, so this borrows a `syscall; ret` there.
 */
long call_past_gate(long number, long first, long second, long third, long fourth);

/* The two ends of a TCP connection on loopback, made in that way. */
struct gate connection_past_gate(void);

/* Whether the buffer of a read from the first end stays resident while the read waits, and only so long. */
bool read_is_held(struct gate line);

void expect_gone_soon(const char *p, size_t bytes);
