/* The library's own str* functions. It links no libc. */
#include <stddef.h>

#pragma GCC visibility push(hidden)
size_t strlen(const char *text);
int strncmp(const char *left, const char *right, size_t most);
int strcmp(const char *left, const char *right);
char *strchr(const char *text, int wanted);
char *stpcpy(char *to, const char *from);
char *strcpy(char *to, const char *from);
#pragma GCC visibility pop

/* Volatile, or the compiler would turn the loops into calls of these functions. */
size_t strlen(const char *text)
{
    size_t length = 0;
    while (((const volatile char *)text)[length])
        length++;
    return length;
}

int strncmp(const char *left, const char *right, size_t most)
{
    for (size_t at = 0; at < most; at++)
        if (left[at] != right[at] || !left[at])
            return (unsigned char)left[at] - (unsigned char)right[at];
    return 0;
}

int strcmp(const char *left, const char *right)
{
    return strncmp(left, right, (size_t)-1 / 2);
}

char *strchr(const char *text, int wanted)
{
    while (*text && *text != (char)wanted)
        text++;
    return *text == (char)wanted ? (char *)text : NULL;
}

char *stpcpy(char *to, const char *from)
{
    while ((*(volatile char *)to = *from++))
        to++;
    return to;
}

char *strcpy(char *to, const char *from)
{
    for (volatile char *at = to; (*at = *from++);)
        at++;
    return to;
}
