/* Faults in generated code, and in a function that it calls, and writes a perf map as it ends.
 * usage: generated [unmapped | overlaid]. Prints its pid. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { PAGE = 4096, PAGES = 256, TOUCH_AT = 0, CALL_AT = 64, OUTER_AT = 128 };

/* incb (%rdi); ret */
static const unsigned char touch_code[] = { 0xfe, 0x07, 0xc3 };
/* push %rbp; mov %rsp, %rbp; call *%rsi; pop %rbp; ret */
static const unsigned char call_code[] = { 0x55, 0x48, 0x89, 0xe5, 0xff, 0xd6, 0x5d, 0xc3 };
/* The same, with call *%rdx. */
static const unsigned char outer_code[] = { 0x55, 0x48, 0x89, 0xe5, 0xff, 0xd2, 0x5d, 0xc3 };

typedef void generated_function(char *page, void (*helper)(char *), void *inner);

static void helper(char *page)
{
    ++*page;
}

int main(int count, char **arguments)
{
    char *code = mmap(NULL, PAGE, PROT_READ | PROT_WRITE | PROT_EXEC, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    char *data = mmap(NULL, (size_t)PAGES * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    memcpy(code + TOUCH_AT, touch_code, sizeof touch_code);
    memcpy(code + CALL_AT, call_code, sizeof call_code);
    memcpy(code + OUTER_AT, outer_code, sizeof outer_code);
    for (size_t i = 0; i < 4 * (size_t)PAGES; i++)
        ((generated_function *)(code + (i % 2 ? OUTER_AT : TOUCH_AT)))(data + i % PAGES * PAGE, helper,
                                                                       code + CALL_AT);
    printf("%d\n", getpid());
    if (count > 1 && !strcmp(arguments[1], "unmapped"))
        return 0;
    char path[64];
    snprintf(path, sizeof path, "/tmp/perf-%d.map", getpid());
    FILE *map = fopen(path, "w");
    if (!map)
        return 1;
    fprintf(map, "%lx 3 JS:*touch <b>.js:1\nnonsense\n\n", (unsigned long)(code + TOUCH_AT));
    fprintf(map, "0x%016lx 0x0008 void Inner.call()\r\n%lx 8 outer", (unsigned long)(code + CALL_AT),
            (unsigned long)(code + OUTER_AT));
    if (count > 1)
        fprintf(map, "\n%lx 3 other\n", (unsigned long)(code + TOUCH_AT));
    return fclose(map);
}
