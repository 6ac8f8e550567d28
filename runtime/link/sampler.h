/* Takes a snapshot of a thread that is blocked in a fault, for the supervisor to unwind. The thread is
 * neither signalled nor stopped. For the pager. */
#pragma once

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>

#include "runtime/link/block_queue.h"
#include "runtime/link/python_frames.h"

enum { SAMPLER_THREADS = 64 };

struct registers {
    uint64_t pc; /* within the instruction that faulted or made the system call */
    uint64_t sp;
};

/* Both are 0 for the stack of a new mapping. See struct sample_stack. */
struct sample_purpose {
    uint64_t fault_address;
    uint32_t site;
};

struct sampler_helpers {
    void *context;
    page_peeker *peek;
    /* Where the program is, for a thread that the kernel shows in memtide's code. */
    struct registers (*locate)(struct registers registers);
};

struct sampler {
    struct block_queue *_Atomic blocks; /* NULL unless allocations are followed; the program sets it once */
    struct sample_area *area;
    struct sampler_helpers helpers;
    uint32_t last_sample;
    bool modules_changed;
    long tasks; /* the program's folder of threads in /proc, which outlives a chroot and the first thread */
    struct program_reader reader;
    struct python python;
    long maps;
    uint64_t main_stack_top;
    struct thread_slot {
        uint32_t thread; /* 0 if free */
        long descriptor;
        uint64_t stack_top; /* 0 if unknown */
        uint64_t python_state;
    } slots[SAMPLER_THREADS];
    char buffer[2 * PATH_MAX];
};

/* `area` is SAMPLE_AREA_BYTES of zeros. Forgets the descriptors of an earlier pager, without closing them. */
void sampler_attach(struct sampler *sampler, void *area, const struct sampler_helpers *helpers, long tasks);

/* Only the unwinding of a sample frees room, so log each one that was taken before waiting for it. */
bool sampler_has_room(const struct sampler *sampler);

/* A sample's number, which an event must carry; or 0. It has no stack if the thread has moved on, or /proc
 * does not show it. */
uint32_t sampler_take(struct sampler *sampler, uint32_t thread, struct sample_purpose purpose);

/* A sample with no stack, which only hands over the allocator's blocks. 0 if there are none. */
uint32_t sampler_take_blocks(struct sampler *sampler);

/* The loaded modules have changed. Cheap: they are listed along with the next sample. */
void sampler_note_modules(struct sampler *sampler);
