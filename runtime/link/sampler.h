/* Takes a snapshot of a thread that is blocked in a fault, for the supervisor to unwind. The thread is
 * neither signalled nor stopped. For the pager. */
#pragma once

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>

#include "runtime/common/sample_area.h"

enum { SAMPLER_THREADS = 64 };

struct registers {
    uint64_t pc; /* within the instruction that faulted or made the system call */
    uint64_t sp;
};

struct sampler_helpers {
    void *context;
    /* Copies a page of the program, wherever it is, without a fault. False if it cannot be read. */
    bool (*peek)(void *context, uint64_t address, void *buffer);
    /* Where the program is, for a thread that the kernel shows in memtide's code. */
    struct registers (*locate)(struct registers registers);
};

struct sampler {
    struct sample_area *area;
    struct sampler_helpers helpers;
    uint32_t last_sample;
    bool modules_changed;
    long tasks; /* the program's folder of threads in /proc, which outlives a chroot and the first thread */
    long memory;
    long maps;
    uint64_t main_stack_top;
    struct thread_slot {
        uint32_t thread; /* 0 if free */
        long descriptor;
        uint64_t stack_top; /* 0 if unknown */
    } slots[SAMPLER_THREADS];
    char buffer[2 * PATH_MAX];
};

/* `area` is SAMPLE_AREA_BYTES of zeros. Forgets the descriptors of an earlier pager, without closing them. */
void sampler_attach(struct sampler *sampler, void *area, const struct sampler_helpers *helpers, long tasks);

/* Only the unwinding of a sample frees room, so log each one that was taken before waiting for it. */
bool sampler_has_room(const struct sampler *sampler);

/* A sample's number, or 0 if the thread has moved on or /proc does not show it. */
uint32_t sampler_take(struct sampler *sampler, uint32_t thread);

/* The loaded modules have changed. Cheap: they are listed along with the next sample. */
void sampler_note_modules(struct sampler *sampler);
