/* fill MODE: one source that the tests build in many ways, so it needs nothing but a libc.
 * The modes that hold 64 MiB print a sum of it, and on standard error the largest RssAnon in KiB. */
#include <inttypes.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define BYTES ((size_t)64 << 20)
#define PAGE ((size_t)4096)
#define STEP (PAGE / sizeof(uint64_t))
#define RW (PROT_READ | PROT_WRITE)
#define CHECK(condition) ((condition) ? (void)0 : (fprintf(stderr, "failed: %s\n", #condition), exit(1)))

static uint64_t *volatile kept;
static long most_resident_kib;
static sigjmp_buf after_bus_error;

static void note_resident(void)
{
    char line[256];
    FILE *status = fopen("/proc/self/status", "r");
    CHECK(status);
    while (fgets(line, sizeof line, status)) {
        long kib = strncmp(line, "RssAnon:", 8) ? 0 : strtol(line + 8, NULL, 10);
        most_resident_kib = kib > most_resident_kib ? kib : most_resident_kib;
    }
    fclose(status);
}

/* The second word of each page stays as it was. */
static void fill(uint64_t *words, size_t bytes)
{
    for (size_t page = 0; page < bytes / PAGE; page++)
        words[page * STEP] = (page + 1) * 0x9e3779b97f4a7c15U;
    note_resident();
}

static void print_sum(const uint64_t *words)
{
    uint64_t sum = 0;
    for (size_t page = 0; page < BYTES / PAGE; page++)
        sum = sum * 31 + words[page * STEP] + words[page * STEP + 1];
    note_resident();
    printf("%" PRIx64 "\n", sum);
    fprintf(stderr, "%ld\n", most_resident_kib);
}

static uint64_t *map_file(size_t bytes, int protection, int flags)
{
    FILE *file = fopen("data", "r+");
    CHECK(file);
    uint64_t *words = mmap(NULL, bytes, protection, flags, fileno(file), 0);
    CHECK(words != MAP_FAILED && fclose(file) == 0);
    return words;
}

static void fill_and_print(uint64_t *words)
{
    CHECK(words && words != MAP_FAILED);
    fill(words, BYTES);
    print_sum(words);
}

static void heap(void)
{
    fill_and_print(kept = calloc(1, BYTES));
}

/* Small blocks come from brk. They are reachable only through evicted pages. */
static void chain_blocks(size_t bytes)
{
    for (size_t i = 0; i < bytes / PAGE; i++) {
        uint64_t *block = malloc(PAGE - 512);
        CHECK(block);
        block[0] = (uint64_t)kept;
        block[1] = i * i;
        kept = block;
    }
    uint64_t sum = 0;
    note_resident();
    for (const uint64_t *block = kept; block; block = (const uint64_t *)block[0])
        sum = sum * 31 + block[1];
    printf("%" PRIx64 "\n", sum);
    fprintf(stderr, "%ld\n", most_resident_kib);
}

static void blocks(void)
{
    chain_blocks(BYTES);
}

static void leak(void)
{
    for (int i = 0; i < 100; i++)
        kept = malloc(1234);
    kept = NULL;
    chain_blocks(BYTES / 8);
}

static void private_file(void)
{
    fill_and_print(map_file(BYTES, RW, MAP_PRIVATE));
}

/* Two processes map it, and it is gone before either ends. */
static void shared_memory(void)
{
    uint64_t *words = mmap(NULL, BYTES, RW, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    fill_and_print(words);
    fflush(stdout);
    if (!fork())
        fill(words, BYTES);
    wait(NULL);
    CHECK(munmap(words, BYTES) == 0);
}

static void stack(void)
{
    uint64_t words[BYTES / 16 / sizeof(uint64_t)];
    fill(words, sizeof words);
}

static void read_file(void)
{
    print_sum(map_file(BYTES, PROT_READ, MAP_PRIVATE));
    fflush(stdout);
    getchar();
}

static void writable_later(void)
{
    uint64_t *words = map_file(BYTES, PROT_READ, MAP_PRIVATE);
    CHECK(words[STEP + 1] && mprotect(words, BYTES, RW) == 0);
    fill_and_print(words);
}

static void on_bus_error(int signal)
{
    siglongjmp(after_bus_error, signal);
}

static void past_the_end(void)
{
    uint64_t *words = map_file(BYTES + 4 * PAGE, RW, MAP_PRIVATE);
    signal(SIGBUS, on_bus_error);
    if (!sigsetjmp(after_bus_error, 1)) {
        *(volatile uint64_t *)&words[BYTES / sizeof *words + STEP] = 1;
        puts("no bus error");
    }
    fill_and_print(words);
}

static void grown(void)
{
    uint64_t *words = map_file(BYTES / 2, RW, MAP_PRIVATE);
    for (size_t page = 0; page < BYTES / 2 / PAGE; page += 2)
        words[page * STEP + 1] += page;
    fill_and_print(mremap(words, BYTES / 2, BYTES, MREMAP_MAYMOVE));
}

/* Leaves `kept[0]` evicted in a capacity of 1M. */
static void set_and_evict(void)
{
    CHECK(kept = malloc(BYTES / 16));
    fill(kept, BYTES / 16);
    kept[0] = 271828182845;
    fill(kept + STEP, BYTES / 16 - PAGE);
}

static void crash(void)
{
    set_and_evict();
    abort();
}

static __attribute__((noinline)) void print_value(void)
{
    printf("%" PRIu64 "\n", kept[0]);
}

static void value(void)
{
    set_and_evict();
    print_value();
}

static void wait_for_input(void)
{
    set_and_evict();
    printf("%d\n", getpid());
    fflush(stdout);
    getchar();
    print_value();
}

static void print_file(const char *path)
{
    FILE *file = fopen(path, "r");
    CHECK(file);
    for (int byte; (byte = fgetc(file)) != EOF;)
        putchar(byte ? byte : '|');
    fclose(file);
    putchar('\n');
}

static void describe_self(char **arguments)
{
    char path[4096] = "";
    CHECK(readlink("/proc/self/exe", path, sizeof path - 1) > 0);
    FILE *program = fopen("/proc/self/exe", "r");
    CHECK(program && fseek(program, 0, SEEK_END) == 0);
    printf("%s %ld %s\n", path, ftell(program), (const char *)getauxval(AT_EXECFN));
    fclose(program);
    for (char **word = arguments; *word; word++)
        puts(*word);
    for (char **word = environ; *word; word++)
        puts(*word);
    print_file("/proc/self/comm");
    print_file("/proc/self/cmdline");
    print_file("/proc/self/environ");
    value();
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*run)(void);
    } modes[] = { { "heap", heap },
                  { "blocks", blocks },
                  { "leak", leak },
                  { "private-file", private_file },
                  { "stack", stack },
                  { "read-file", read_file },
                  { "shared-memory", shared_memory },
                  { "writable-later", writable_later },
                  { "past-the-end", past_the_end },
                  { "grown", grown },
                  { "crash", crash },
                  { "value", value },
                  { "wait", wait_for_input } };
    CHECK(argc > 1);
    for (size_t i = 0; i < sizeof modes / sizeof *modes; i++)
        if (!strcmp(argv[1], modes[i].name)) {
            modes[i].run();
            return 0;
        }
    CHECK(!strcmp(argv[1], "self"));
    describe_self(argv);
    return 0;
}
