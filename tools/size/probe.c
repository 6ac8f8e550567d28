#include "tools/size/probe.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "runtime/base/clock.h"
#include "runtime/base/error.h"
#include "runtime/common/units.h"
#include "tools/verb.h"

enum { BATCHES = 11 };

static int by_value(const void *left, const void *right)
{
    uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

/* The median cost of the next writes, going round and round so many pages. */
static uint64_t time_writes(volatile char *memory, uint64_t pages, int batch_writes)
{
    uint64_t batches_ns[BATCHES], at = 0;
    for (size_t batch = 0; batch < BATCHES; batch++) {
        uint64_t start_ns = clock_now_ns();
        for (int i = 0; i < batch_writes; i++)
            memory[at++ % pages * PAGE_BYTES] = (char)(1 + batch);
        batches_ns[batch] = clock_now_ns() - start_ns;
    }
    qsort(batches_ns, BATCHES, sizeof *batches_ns, by_value);
    return batches_ns[BATCHES / 2] / (uint64_t)batch_writes;
}

/* The first round brings the pages into the state that the loop keeps them in. */
static uint64_t time_loop(volatile char *memory, uint64_t pages)
{
    for (uint64_t page = 0; page < pages; page++)
        memory[page * PAGE_BYTES] = BATCHES + 1;
    return time_writes(memory, pages, 32);
}

static int probe_verb(int argc, char **argv)
{
    enum { BEYOND_CAPACITY = PROBE_CAPACITY_PAGES * 5 / 4, BEYOND_WINDOW = PROBE_CAPACITY_PAGES * 3 / 8 };
    (void)argv;
    if (argc > 1 || isatty(STDOUT_FILENO))
        return fail("'" PROBE_VERB "' is for 'memtide size' to call");
    char *memory =
        mmap(NULL, BEYOND_CAPACITY * PAGE_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED)
        return fail("out of memory");
    struct fault_costs costs;
    costs.first_touch_ns = time_writes(memory, BEYOND_CAPACITY, 16);
    costs.refault_ns = time_loop(memory, BEYOND_CAPACITY);
    costs.soft_fault_ns = time_loop(memory, BEYOND_WINDOW);
    return write(STDOUT_FILENO, &costs, sizeof costs) == sizeof costs ? 0 : EXIT_OWN_FAILURE;
}

VERB(time_faults, 0, NULL, probe_verb);
