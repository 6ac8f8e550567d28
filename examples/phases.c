/* A program that takes part in its own paging: it sums a table three ways, and counts the faults of each.
 *
 *   cc -Iinclude examples/phases.c -o phases
 *   memtide run --log run.log -- ./phases
 *
 * It also runs without memtide, where every call does nothing. */
#include <inttypes.h>
#include <memtide/memtide.h>
#include <stdio.h>
#include <stdlib.h>

enum { MIB = 1 << 20, TABLE_BYTES = 16 * MIB, CHUNK_BYTES = MIB };

static uint64_t faults_so_far(void)
{
    struct memtide_counters counters;
    return memtide_read_counters(&counters) == 0 ? counters.faults : 0;
}

static uint64_t sum(const unsigned char *bytes, size_t count)
{
    uint64_t total = 0;
    for (size_t i = 0; i < count; i++)
        total += bytes[i];
    return total;
}

static uint64_t sum_with_hints(const unsigned char *bytes, size_t count)
{
    uint64_t total = 0;
    for (size_t at = 0; at < count; at += CHUNK_BYTES) {
        memtide_will_need(bytes + at, CHUNK_BYTES);
        total += sum(bytes + at, CHUNK_BYTES);
        memtide_done_with(bytes + at, CHUNK_BYTES);
    }
    return total;
}

static void run_phase(const char *name, uint64_t (*work)(const unsigned char *, size_t),
                      const unsigned char *table)
{
    memtide_phase(name);
    uint64_t before = faults_so_far();
    uint64_t total = work(table, TABLE_BYTES);
    uint64_t faults = faults_so_far() - before;
    printf("%-11s sum %" PRIu64 ", %" PRIu64 " faults\n", name, total, faults);
}

int main(void)
{
    unsigned char *table = aligned_alloc(4096, TABLE_BYTES);
    if (!table)
        return 1;
    memtide_set_capacity(4 * MIB);
    for (size_t i = 0; i < TABLE_BYTES; i++)
        table[i] = (unsigned char)(i % 251);

    run_phase("plain", sum, table);
    run_phase("hinted", sum_with_hints, table);
    memtide_pin(table, 2 * MIB);
    run_phase("part pinned", sum, table);
    memtide_unpin(table, 2 * MIB);
    free(table);
    return 0;
}
