/* kernels NAME PAGES: a small algorithm whose data all lies in one mapping, so that its lackey trace can be
 * compared with a live run. Prints the mapping's addresses. An item fills a large part of a page, which
 * keeps the trace short. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { PAGE_BYTES = 4096, ITEMS_PER_PAGE = 8 };

struct item {
    _Alignas(PAGE_BYTES / ITEMS_PER_PAGE) volatile uint32_t key;
};

static uint32_t draw(uint64_t *state)
{
    *state = *state * 6364136223846793005 + 1442695040888963407;
    return (uint32_t)(*state >> 33);
}

static void sift_down(struct item *items, size_t at, size_t count, uint32_t key)
{
    for (size_t child = 2 * at + 1; child < count; at = child, child = 2 * at + 1) {
        child += child + 1 < count && items[child + 1].key > items[child].key;
        if (items[child].key <= key)
            break;
        items[at].key = items[child].key;
    }
    items[at].key = key;
}

static void heap_sort(struct item *items, size_t count)
{
    uint64_t state = 1;
    for (size_t i = count; i-- > 0;)
        sift_down(items, i, count, draw(&state));
    while (--count) {
        uint32_t key = items[count].key;
        items[count].key = items[0].key;
        sift_down(items, 0, count, key);
    }
}

/* Tallies draws of which a few values are very common. */
static void histogram(struct item *items, size_t count)
{
    uint64_t state = 1;
    for (size_t i = 0; i < 8 * count; i++) {
        size_t bound = count;
        for (int round = 0; round < 3; round++)
            bound = 1 + draw(&state) % bound;
        items[bound - 1].key++;
    }
}

static void binary_search(struct item *items, size_t count)
{
    uint64_t state = 1;
    for (uint32_t i = 0; i < count; i++)
        items[i].key = i;
    for (size_t i = 0; i < count; i++) {
        uint32_t wanted = (uint32_t)(draw(&state) % count);
        for (size_t low = 0, high = count; low < high;) {
            size_t middle = (low + high) / 2;
            if (items[middle].key < wanted)
                low = middle + 1;
            else
                high = middle;
        }
    }
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*run)(struct item *items, size_t count);
    } kernels[] = { { "heapsort", heap_sort }, { "histogram", histogram }, { "search", binary_search } };
    size_t pages = argc == 3 ? strtoul(argv[2], NULL, 10) : 0;
    for (size_t i = 0; pages && i < sizeof kernels / sizeof *kernels; i++) {
        if (strcmp(argv[1], kernels[i].name) != 0)
            continue;
        struct item *items =
            mmap(NULL, pages * PAGE_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (items == MAP_FAILED)
            return 1;
        kernels[i].run(items, pages * ITEMS_PER_PAGE);
        /* printf would take a page of the heap for its buffer. */
        char line[64];
        int bytes =
            snprintf(line, sizeof line, "%p-%p\n", (void *)items, (void *)(items + pages * ITEMS_PER_PAGE));
        return write(STDOUT_FILENO, line, (size_t)bytes) != bytes;
    }
    fputs("usage: kernels heapsort|histogram|search PAGES\n", stderr);
    return 2;
}
