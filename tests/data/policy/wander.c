/* Touches pages in a known order, and no other paged memory meanwhile. Prints the address of its pages, and
 * then the order. With an argument, each touch is one instruction that needs four pages at once. */
#include <stdint.h>
#include <stdio.h>
#include <sys/mman.h>

enum { PAGE_BYTES = 4096, PAGES = 160, TOUCHES = 3000 };

static size_t next_page(uint64_t *state)
{
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (*state >> 40) % (1 + (*state >> 20) % PAGES);
}

static void copy_across_edges(char *memory, size_t page)
{
    char *from = memory + (page + 1) * PAGE_BYTES - 4,
         *to = memory + ((page + 50) % PAGES + 1) * PAGE_BYTES - 4;
    __asm__ volatile("movsq" : "+S"(from), "+D"(to) : : "memory");
}

int main(int argc, char **argv)
{
    (void)argv;
    char *memory =
        mmap(NULL, (PAGES + 1) * PAGE_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED)
        return 1;
    uint64_t state = 1;
    int touches = argc > 1 ? TOUCHES / 20 : TOUCHES;
    for (int i = 0; i < touches; i++)
        if (argc > 1)
            copy_across_edges(memory, next_page(&state));
        else
            ((volatile char *)memory)[next_page(&state) * PAGE_BYTES] = 1;
    printf("%p\n", (void *)memory);
    state = 1;
    for (int i = 0; i < touches; i++)
        printf("%zu\n", next_page(&state));
    return 0;
}
