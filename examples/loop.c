/* Walks through 4 MiB ten times, and checks what it left there: the worst case for LRU in a little less. */
#include <stdio.h>
#include <stdlib.h>

enum { PAGE_BYTES = 4096, PAGES = 1024, ROUNDS = 10 };

int main(void)
{
    char *memory = calloc(PAGES, PAGE_BYTES);
    if (!memory)
        return 1;
    int wrong = 0;
    for (int round = 0; round < ROUNDS; round++)
        for (size_t page = 0; page < PAGES; page++)
            wrong += ((volatile char *)memory)[page * PAGE_BYTES]++ != round;
    free(memory);
    puts(wrong ? "wrong" : "ok");
    return wrong != 0;
}
