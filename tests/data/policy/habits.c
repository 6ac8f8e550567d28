/* habits NAME: a way of using memory that some policy suits. Each checks the bytes that it reads. */
#include <errno.h>
#include <memtide/memtide.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define CHECK(condition) ((condition) ? (void)0 : (fprintf(stderr, "failed: %s\n", #condition), exit(1)))

enum { PAGE = 4096, PAGES = 512, WORDS = PAGE / sizeof(uint32_t) };

static volatile uint32_t *memory;
static uint32_t expected[PAGES];

static volatile uint32_t *obtain(size_t pages)
{
    void *block = mmap(NULL, pages * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(block != MAP_FAILED);
    return block;
}

static volatile uint32_t *word(size_t page)
{
    return &memory[page * WORDS];
}

/* A write comes after a read, so the fault that loads the page does not show it. */
static void use(size_t page, int writes)
{
    CHECK(*word(page) == expected[page]);
    if (writes)
        *word(page) = ++expected[page];
}

static void pass(int writes)
{
    for (size_t page = 0; page < PAGES; page++)
        use(page, writes);
}

static void mixed(void)
{
    unsigned seed = 1;
    for (int i = 0; i < 8000; i++) {
        size_t page = (size_t)rand_r(&seed) % PAGES;
        use(page, rand_r(&seed) % 4 == 0);
    }
}

static void scan(void)
{
    for (int round = 0; round < 4; round++)
        for (size_t i = 0; i < PAGES; i++)
            use(round < 2 ? i : round == 2 ? PAGES - 1 - i : i * 3 % PAGES, 1);
}

static void table_and_scan(void)
{
    enum { TABLE_PAGES = 150 };
    volatile uint32_t *table = obtain(TABLE_PAGES);
    for (uint32_t round = 0; round < 5; round++) {
        for (size_t page = 0; page < TABLE_PAGES; page++)
            CHECK(table[page * WORDS]++ == round);
        pass(1);
    }
}

static void *in_thread(void *unused)
{
    printf("thread %ld\n", syscall(SYS_gettid));
    use(2, 1);
    return unused;
}

static void in_child(void)
{
    int status;
    fflush(stdout);
    pid_t child = fork();
    if (!child) {
        pass(1);
        pass(0);
        _exit(0);
    }
    CHECK(waitpid(child, &status, 0) == child && status == 0);
}

static void varied(void)
{
    pthread_t thread;
    printf("memory %lu\nmain %d\n", (unsigned long)memory, getpid());
    CHECK(!memtide_phase("first"));
    use(0, 0);
    use(1, 0);
    CHECK(!memtide_phase("second"));
    use(1, 1);
    CHECK(!pthread_create(&thread, NULL, in_thread, NULL) && !pthread_join(thread, NULL));
    pass(1);
    in_child();
    void *target = (void *)obtain(2 * (size_t)PAGES);
    memory = mremap((void *)memory, (size_t)PAGES * PAGE, 2 * (size_t)PAGES * PAGE,
                    MREMAP_MAYMOVE | MREMAP_FIXED, target);
    CHECK(memory == target);
    pass(1);
    pass(0);
    CHECK(!munmap(target, 2 * (size_t)PAGES * PAGE));
}

static void *lock_and_leave(void *mutex)
{
    CHECK(!pthread_mutex_lock(mutex));
    return NULL;
}

/* The kernel writes to pages that have only been read since they came in. */
static void kernel_writes(void)
{
    int ends[2];
    CHECK(!pipe(ends));
    pthread_mutex_t *mutex = (pthread_mutex_t *)obtain(1);
    pthread_mutexattr_t robust;
    pthread_mutexattr_init(&robust);
    pthread_mutexattr_setrobust(&robust, PTHREAD_MUTEX_ROBUST);
    pthread_mutex_init(mutex, &robust);
    pass(1);
    for (size_t page = 0; page < PAGES; page++) {
        use(page, 0);
        expected[page] += 7;
        if (page % 64 == 0)
            CHECK(!mlock((void *)word(page), PAGE));
        CHECK(write(ends[1], &expected[page], sizeof *expected) == sizeof *expected);
        CHECK(read(ends[0], (void *)word(page), sizeof *expected) == sizeof *expected);
    }
    CHECK(!munlockall());
    pthread_t thread;
    CHECK(!pthread_create(&thread, NULL, lock_and_leave, mutex) && !pthread_join(thread, NULL));
    pass(0);
    CHECK(pthread_mutex_lock(mutex) == EOWNERDEAD);
    pass(0);
}

static void *race(void *first)
{
    for (int round = 0; round < 3; round++)
        for (size_t i = 0; i < PAGES; i++)
            if (*word((i + (size_t)first) % PAGES) != UINT32_MAX)
                __atomic_add_fetch(word((i + (size_t)first) % PAGES), 1, __ATOMIC_RELAXED);
    return NULL;
}

static void racing_writes(void)
{
    pthread_t threads[4];
    for (size_t i = 0; i < 4; i++)
        CHECK(!pthread_create(&threads[i], NULL, race, (void *)(i / 2 * 100)));
    for (size_t i = 0; i < 4; i++)
        CHECK(!pthread_join(threads[i], NULL));
    for (size_t page = 0; page < PAGES; page++)
        CHECK(*word(page) == 4 * 3);
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*follow)(void);
    } habits[] = { { "mixed", mixed },
                   { "scan", scan },
                   { "table-and-scan", table_and_scan },
                   { "varied", varied },
                   { "kernel-writes", kernel_writes },
                   { "racing-writes", racing_writes } };
    memory = obtain(PAGES);
    for (size_t i = 0; argc == 2 && i < sizeof habits / sizeof *habits; i++)
        if (!strcmp(argv[1], habits[i].name)) {
            habits[i].follow();
            return 0;
        }
    return 2;
}
