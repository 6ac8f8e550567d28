/* A paging workload that checks every value it reads back.
 *
 *   churn PATTERN MIB TOUCHES [THREADS]
 *     PATTERN  random (read-modify-write)   read (random, read only)   scan (in order, read-modify-write)
 *
 * Each page holds text-like data that compresses about 2:1. Prints the time of the touches alone, after
 * the heap is filled, and under memtide the faults that they took. */
#include <inttypes.h>
#include <memtide/memtide.h>
#include <pthread.h>
#include <stdbool.h>
#include <string.h>

#include "bench/workload.h"

enum { PAGE_WORDS = PAGE_BYTES / sizeof(uint64_t), MAX_PAGES = 1 << 22, MAX_THREADS = 64 };

static volatile uint64_t *heap;
static size_t pages, touches, threads;
static bool scans, writes;
static uint8_t version[MAX_PAGES];

static void fill(void)
{
    uint64_t state = 7;
    for (size_t page = 0; page < pages; page++) {
        heap[page * PAGE_WORDS] = page << 8;
        for (size_t word = 1; word < PAGE_WORDS; word++) {
            uint64_t value = 0x2065676170206120;
            if (word % 16 < 7) {
                value = workload_random(&state) << 33;
                value ^= workload_random(&state);
            }
            heap[page * PAGE_WORDS + word] = value;
        }
    }
}

static void *touch_share(void *thread_number)
{
    size_t share = pages / threads;
    size_t first = (size_t)thread_number * share;
    uint64_t state = first + 1;
    for (size_t i = 0; i < touches / threads; i++) {
        size_t page = first + (scans ? i : workload_random(&state)) % share;
        if (heap[page * PAGE_WORDS] != (page << 8 | version[page])) {
            printf("CORRUPT page %zu\n", page);
            exit(1);
        }
        if (writes)
            heap[page * PAGE_WORDS] = page << 8 | ++version[page];
    }
    return NULL;
}

static uint64_t faults_so_far(void)
{
    struct memtide_counters counters;
    return memtide_read_counters(&counters) == 0 ? counters.faults : 0;
}

static bool parse(int argc, char **argv)
{
    if (argc < 4)
        return false;
    scans = strcmp(argv[1], "scan") == 0;
    writes = scans || strcmp(argv[1], "random") == 0;
    pages = strtoul(argv[2], NULL, 10) * PAGES_IN_MIB;
    touches = strtoul(argv[3], NULL, 10);
    threads = argc > 4 ? strtoul(argv[4], NULL, 10) : 1;
    return (writes || strcmp(argv[1], "read") == 0) && pages && pages <= MAX_PAGES && touches && threads &&
           threads <= MAX_THREADS;
}

int main(int argc, char **argv)
{
    if (!parse(argc, argv)) {
        fputs("usage: churn random|read|scan MIB TOUCHES [THREADS]\n", stderr);
        return 2;
    }
    heap = aligned_alloc(PAGE_BYTES, pages * PAGE_BYTES);
    MUST(heap);
    fill();

    pthread_t others[MAX_THREADS];
    size_t count = threads;
    uint64_t faults_before = faults_so_far();
    double start = workload_seconds();
    for (size_t i = 1; i < count; i++)
        MUST(pthread_create(&others[i], NULL, touch_share, (void *)i) == 0);
    touch_share(NULL);
    for (size_t i = 1; i < count; i++)
        pthread_join(others[i], NULL);
    double seconds = workload_seconds() - start;
    uint64_t faults = faults_so_far() - faults_before;
    printf("%.6f us/touch\n", seconds * 1e6 / (double)touches);
    if (memtide_active())
        printf("%" PRIu64 " faults\n", faults);
    return 0;
}
