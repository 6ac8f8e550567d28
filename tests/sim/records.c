/* records PAGES LOOKUPS: fills so many pages, then looks up records that favour a popular few. Each lookup
 * also touches an index, and comes back to its record after touching the next. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

enum { PAGE_BYTES = 4096, INDEX_PAGES = 16, SCATTER = 7919 };

int main(int argc, char **argv)
{
    uint64_t pages = argc == 3 ? strtoull(argv[1], NULL, 10) : 0, state = 1, last = 0, sum = 0;
    volatile unsigned char *memory =
        mmap(NULL, pages * PAGE_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (pages < INDEX_PAGES || memory == MAP_FAILED) {
        fputs("usage: records PAGES LOOKUPS\n", stderr);
        return 2;
    }
    for (uint64_t page = 0; page < pages; page++)
        memory[page * PAGE_BYTES] = 1;
    for (uint64_t left = strtoull(argv[2], NULL, 10); left; left--) {
        state = state * 6364136223846793005U + 1442695040888963407U;
        double uniform = (double)(state >> 11) * 0x1p-53;
        uint64_t page = (uint64_t)(uniform * uniform * uniform * (double)pages) * SCATTER % pages;
        sum += memory[page % INDEX_PAGES * PAGE_BYTES];
        sum += memory[page * PAGE_BYTES]++;
        sum += memory[last * PAGE_BYTES];
        last = page;
    }
    printf("%llu\n", (unsigned long long)sum);
    return 0;
}
