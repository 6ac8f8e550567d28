/* Restartable sequences, whose descriptor the kernel reads whenever it has preempted the thread. */
#include <sys/rseq.h>

#include "tests/programs/case.h"

static const uint32_t code[] = { 0, RSEQ_SIG, 0 };

/* Initialised data is paged only if there is this much. */
static volatile struct {
    char before[HALF];
    struct {
        _Alignas(32) uint64_t version;
        const void *start;
        uint64_t bytes;
        const void *abort;
    } section, lookalike;
    char after[SIZE];
} data = { .section = { 0, code, 1, code + 2 }, .lookalike = { 0, code, 1, (const void *)(2 * PAGE) } };

CASE(descriptor_lies_in_paged_data)
{
    NEEDS(__rseq_size, "rseq");
    volatile struct rseq *area = (struct rseq *)((char *)__builtin_thread_pointer() + __rseq_offset);
    fill_out((char *)data.after, SIZE, 1);
    push_out();
    for (int tries = 0; tries < 1000 && (!tries || area->rseq_cs); tries++) {
        area->rseq_cs = (uintptr_t)&data.section;
        usleep(1000);
    }
    CHECK(!area->rseq_cs);
}
