/* hold MIB: fills that much heap and prints its pid. For each line of input it then touches random pages
 * for a second, and prints the longest touch in milliseconds. At the end of input it exits. */
#include <unistd.h>

#include "bench/workload.h"

enum { PAGE_WORDS = PAGE_BYTES / sizeof(uint64_t) };

static double longest_touch_seconds(volatile uint64_t *heap, size_t pages)
{
    static uint64_t state = 1;
    double longest = 0;
    double start = workload_seconds();
    for (double before = start; before - start < 1;) {
        size_t page = workload_random(&state) % pages;
        MUST(heap[page * PAGE_WORDS] == page * PAGE_WORDS + 1);
        heap[page * PAGE_WORDS + 1]++;
        double after = workload_seconds();
        if (after - before > longest)
            longest = after - before;
        before = after;
    }
    return longest;
}

int main(int argc, char **argv)
{
    size_t pages = argc == 2 ? strtoul(argv[1], NULL, 10) * PAGES_IN_MIB : 0;
    if (!pages) {
        fputs("usage: hold MIB\n", stderr);
        return 2;
    }
    uint64_t *heap = aligned_alloc(PAGE_BYTES, pages * PAGE_BYTES);
    MUST(heap);
    for (size_t word = 0; word < pages * PAGE_WORDS; word++)
        heap[word] = word + 1;
    setlinebuf(stdout);
    printf("%d\n", getpid());
    for (char line[16]; fgets(line, sizeof line, stdin);)
        printf("%.3f\n", longest_touch_seconds(heap, pages) * 1e3);
    free(heap);
    return 0;
}
