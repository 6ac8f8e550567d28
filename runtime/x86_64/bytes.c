/* The library's own mem* functions. It links no libc: the program may have none, or one whose functions
 * touch paged memory. */
#include <stddef.h>
#include <stdint.h>

#pragma GCC visibility push(hidden)
void *memcpy(void *to, const void *from, size_t bytes);
void *memmove(void *to, const void *from, size_t bytes);
void *memset(void *to, int value, size_t bytes);
int memcmp(const void *left, const void *right, size_t bytes);
#pragma GCC visibility pop

typedef uint64_t loose_word __attribute__((aligned(1), may_alias));

static void copy_forward(void *to, const void *from, size_t bytes)
{
    __asm__ volatile("rep movsb" : "+D"(to), "+S"(from), "+c"(bytes) : : "memory");
}

void *memcpy(void *to, const void *from, size_t bytes)
{
    copy_forward(to, from, bytes);
    return to;
}

void *memmove(void *to, const void *from, size_t bytes)
{
    if ((uintptr_t)to - (uintptr_t)from >= bytes) {
        copy_forward(to, from, bytes);
        return to;
    }
    /* Volatile, or the compiler would turn the loops into a call of this function. */
    volatile char *target = to;
    const char *source = from;
    for (; bytes >= sizeof(loose_word); bytes -= sizeof(loose_word))
        ((volatile loose_word *)(target + bytes))[-1] = ((const loose_word *)(source + bytes))[-1];
    while (bytes--)
        target[bytes] = source[bytes];
    return to;
}

void *memset(void *to, int value, size_t bytes)
{
    void *at = to;
    __asm__ volatile("rep stosb" : "+D"(at), "+c"(bytes) : "a"(value) : "memory");
    return to;
}

int memcmp(const void *left, const void *right, size_t bytes)
{
    const unsigned char *a = left, *b = right;
    size_t at = 0;
    while (at + sizeof(loose_word) <= bytes && *(const loose_word *)(a + at) == *(const loose_word *)(b + at))
        at += sizeof(loose_word);
    for (; at < bytes; at++)
        if (a[at] != b[at])
            return a[at] - b[at];
    return 0;
}
