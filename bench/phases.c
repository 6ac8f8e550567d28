/* phases PAGES:TOUCHES...: in each phase, touches random pages among the first PAGES of one array, and
 * computes for 20 us after each touch. Under memtide each phase is marked in the log with its argument. */
#include <memtide/memtide.h>

#include "bench/workload.h"

enum { PAGE_WORDS = PAGE_BYTES / sizeof(uint64_t), MAX_PAGES = 1 << 18 };

static void compute(void)
{
    for (double end = workload_seconds() + 20e-6; workload_seconds() < end;)
        ;
}

int main(int argc, char **argv)
{
    uint64_t *heap = calloc(MAX_PAGES, PAGE_BYTES), state = 1, sum = 0;
    MUST(heap);
    for (int phase = 1; phase < argc; phase++) {
        char *rest;
        uint64_t pages = strtoull(argv[phase], &rest, 10);
        MUST(*rest == ':' && pages > 0 && pages <= MAX_PAGES);
        memtide_phase(argv[phase]);
        for (uint64_t touches = strtoull(rest + 1, NULL, 10); touches; touches--) {
            sum += ++heap[workload_random(&state) % pages * PAGE_WORDS];
            compute();
        }
    }
    printf("%llu\n", (unsigned long long)sum);
    free(heap);
    return 0;
}
