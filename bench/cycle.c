/* What the kernel alone needs to drop one page and fault in another: the workload of floor.c, with
 * MADV_DONTNEED for an eviction, a zeroed page for a fetch, and no pager. */
#include <stdbool.h>
#include <sys/mman.h>

#include "bench/workload.h"

enum { PAGES = 32768, CAPACITY_PAGES = 4096 };

static char *heap;
static bool resident[PAGES];
static size_t fifo[CAPACITY_PAGES];
static size_t faults;

static void touch(size_t page)
{
    volatile uint32_t *word = (volatile uint32_t *)(heap + page * PAGE_BYTES);
    if (!resident[page]) {
        size_t *oldest = &fifo[faults % CAPACITY_PAGES];
        if (faults++ >= CAPACITY_PAGES) {
            MUST(madvise(heap + *oldest * PAGE_BYTES, PAGE_BYTES, MADV_DONTNEED) == 0);
            resident[*oldest] = false;
        }
        *oldest = page;
        resident[page] = true;
    }
    /* Only a write: a read before it would map the zero page, and so fault twice. */
    *word = 1;
}

int main(void)
{
    heap = mmap(NULL, (size_t)PAGES * PAGE_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    MUST(heap != MAP_FAILED);
    madvise(heap, (size_t)PAGES * PAGE_BYTES, MADV_NOHUGEPAGE);
    workload_pin(0);
    for (size_t page = 0; page < PAGES; page++)
        touch(page);

    size_t before = faults;
    double start = workload_seconds();
    for (uint64_t state = 1; workload_seconds() - start < 0.5;)
        touch(workload_random(&state) % PAGES);
    printf("%.2f us/fault\n", (workload_seconds() - start) * 1e6 / (double)(faults - before));
    return 0;
}
