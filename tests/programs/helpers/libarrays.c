/* A library with static data of each kind. */
#include <stdint.h>
#include <stdlib.h>

enum { BYTES = 1 << 20, WORDS = 2 * BYTES / sizeof(uint64_t) };

void *library_allocate(size_t bytes);
char *library_thread_local(void);

static int answer = 42;

int *library_relocated = &answer;
uint64_t library_initialised[WORDS] = { [0] = 1, [WORDS / 2] = 2, [WORDS - 1] = 3 };
_Alignas(4096) char library_zeroed[BYTES];

void *library_allocate(size_t bytes)
{
    return malloc(bytes);
}

char *library_thread_local(void)
{
    static _Thread_local _Alignas(8) char array[BYTES];
    return array;
}
