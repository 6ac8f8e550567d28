/* Touches pages as a test tells it to, and checks every word that it reads.
 *
 * Each argument, then each line of input, is a step: `NAME [FIRST [COUNT [STRIDE]]]`, in pages of one
 * mapping. Each step answers with one number on a line. Nothing but that mapping is paged, so counts are
 * exact. */
#include <memtide/memtide.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { PAGE_BYTES = 4096, PAGE_WORDS = PAGE_BYTES / sizeof(uint64_t), PAGES = 1 << 16, LINE_BYTES = 512 };

static volatile uint64_t *heap;
static uint32_t *versions; /* 0 for a page of zeros */

static void *address_of(size_t page)
{
    return (void *)(heap + page * PAGE_WORDS);
}

static uint64_t word_of(size_t page, size_t word)
{
    return versions[page] ? ((uint64_t)versions[page] << 32 | (page * PAGE_WORDS + word)) : 0;
}

static long fill_page(size_t page, uint32_t version)
{
    versions[page] = version;
    for (size_t word = 0; word < PAGE_WORDS; word++)
        heap[page * PAGE_WORDS + word] = word_of(page, word);
    return 0;
}

static long write_page(size_t page)
{
    static uint32_t writes;
    return fill_page(page, ++writes);
}

static long zero_page(size_t page)
{
    return fill_page(page, 0);
}

static long read_page(size_t page)
{
    for (size_t word = 0; word < PAGE_WORDS; word++)
        if (heap[page * PAGE_WORDS + word] != word_of(page, word)) {
            fprintf(stderr, "steps: word %zu of page %zu is wrong\n", word, page);
            exit(1);
        }
    return 0;
}

static long discard_page(size_t page)
{
    versions[page] = 0;
    return madvise(address_of(page), PAGE_BYTES, MADV_DONTNEED);
}

static long is_mapped(size_t page)
{
    unsigned char mapped = 0;
    return mincore(address_of(page), PAGE_BYTES, &mapped) ? -PAGES : mapped & 1;
}

static int lock(const void *start, size_t bytes)
{
    return mlock(start, bytes);
}

/* These answer with the sum over their pages. */
static const struct {
    const char *name;
    long (*apply)(size_t page);
} page_steps[] = { { "write", write_page },     { "zero", zero_page },   { "read", read_page },
                   { "discard", discard_page }, { "mapped", is_mapped }, { NULL, NULL } };

static const struct {
    const char *name;
    int (*call)(const void *start, size_t bytes);
} range_steps[] = { { "pin", memtide_pin },
                    { "unpin", memtide_unpin },
                    { "will_need", memtide_will_need },
                    { "done_with", memtide_done_with },
                    { "mlock", lock },
                    { NULL, NULL } };

/* `field` counts the members of struct memtide_counters from 0. */
static long read_counter(size_t field)
{
    struct memtide_counters counters;
    uint64_t value;
    int result = memtide_read_counters(&counters);
    if (result)
        return result;
    memcpy(&value, (char *)&counters + field * sizeof value, sizeof value);
    return (long)value;
}

static long take_other_step(const char *name, const char *argument)
{
    if (!strcmp(name, "pid"))
        return getpid();
    if (!strcmp(name, "active"))
        return memtide_active();
    if (!strcmp(name, "capacity"))
        return (long)memtide_capacity();
    if (!strcmp(name, "set_capacity"))
        return memtide_set_capacity(strtoull(argument, NULL, 10));
    if (!strcmp(name, "counter"))
        return read_counter(strtoul(argument, NULL, 10));
    if (!strcmp(name, "phase"))
        return memtide_phase(argument);
    fprintf(stderr, "steps: no step '%s'\n", name);
    exit(2);
}

static long take_step(char *step)
{
    char *rest = step + strcspn(step, " ");
    if (*rest)
        *rest++ = 0;
    const char *argument = rest;
    size_t first = strtoul(rest, &rest, 10);
    size_t count = strtoul(rest, &rest, 10);
    size_t stride = *rest ? strtoul(rest, &rest, 10) : 1;
    for (size_t i = 0; range_steps[i].name; i++)
        if (!strcmp(step, range_steps[i].name))
            return range_steps[i].call(address_of(first), count * PAGE_BYTES);
    for (size_t i = 0; page_steps[i].name; i++)
        if (!strcmp(step, page_steps[i].name)) {
            long sum = 0;
            for (size_t done = 0; done < count; done++)
                sum += page_steps[i].apply((first + done * stride) % PAGES);
            return sum;
        }
    return take_other_step(step, argument);
}

int main(int argc, char **argv)
{
    static char input[LINE_BYTES], output[LINE_BYTES];
    setvbuf(stdin, input, _IOLBF, sizeof input);
    setvbuf(stdout, output, _IOLBF, sizeof output);
    heap = mmap(NULL, (size_t)PAGES * PAGE_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    versions =
        mmap(NULL, PAGES * sizeof *versions, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (heap == MAP_FAILED || versions == MAP_FAILED) {
        perror("steps");
        return 1;
    }
    for (int i = 1; i < argc; i++)
        printf("%ld\n", take_step(argv[i]));
    for (char line[LINE_BYTES]; fgets(line, sizeof line, stdin);) {
        line[strcspn(line, "\n")] = 0;
        printf("%ld\n", take_step(line));
    }
    return 0;
}
