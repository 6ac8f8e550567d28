/* mixed CONTROL: all that a replay must cope with, in one process tree. Threads touch, discard, remap and
 * lock pages; a forked child does the same to what it inherited, and then starts afresh by exec; and the
 * capacity in the file CONTROL changes meanwhile. */
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { PAGE_BYTES = 4096, PAGES = 200, AREA_BYTES = PAGES * PAGE_BYTES, THREADS = 2, TOUCHES = 400 };

struct area {
    char *pages;
    char expected[PAGES];
    unsigned seed;
};

static void require(bool condition, const char *what)
{
    if (!condition) {
        perror(what);
        _exit(1);
    }
}

static char *map_area(void)
{
    char *pages = mmap(NULL, AREA_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    require(pages != MAP_FAILED, "mmap");
    return pages;
}

static size_t draw_page(struct area *area)
{
    return (size_t)(rand_r(&area->seed) % (1 + rand_r(&area->seed) % PAGES));
}

static void *work(void *context)
{
    struct area *area = context;
    for (int i = 1; i <= TOUCHES; i++) {
        size_t page = draw_page(area);
        char *byte = area->pages + page * PAGE_BYTES;
        require(*byte == area->expected[page], "a wrong byte");
        if (i % 3)
            *byte = ++area->expected[page];
        if (i % 23 == 0) {
            require(!madvise(byte, PAGE_BYTES, MADV_DONTNEED), "madvise");
            area->expected[page] = 0;
        }
        if (i % 97 == 0)
            require(!mlock(byte, PAGE_BYTES) && !munlock(byte, PAGE_BYTES), "mlock");
    }
    area->pages = mremap(area->pages, AREA_BYTES, AREA_BYTES, MREMAP_MAYMOVE | MREMAP_FIXED, map_area());
    require(area->pages != MAP_FAILED, "mremap");
    return NULL;
}

static void run_threads(struct area *areas, const char *control, int capacity_pages)
{
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        require(!pthread_create(&threads[i], NULL, work, &areas[i]), "pthread_create");
    if (control) {
        FILE *file = fopen(control, "w");
        require(file && fprintf(file, "%dp\n", capacity_pages) > 0 && !fclose(file), control);
    }
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
}

int main(int argc, char **argv)
{
    const char *control = argc > 1 ? argv[1] : NULL;
    struct area areas[THREADS];
    for (unsigned i = 0; i < THREADS; i++)
        areas[i] = (struct area){ .pages = map_area(), .seed = i };
    run_threads(areas, control, 96);
    if (!control)
        return 0;
    pid_t child = fork();
    require(child >= 0, "fork");
    if (!child) {
        run_threads(areas, NULL, 0);
        execl(argv[0], argv[0], (char *)NULL);
        require(false, "exec");
    }
    run_threads(areas, control, 280);
    require(!munmap(areas[0].pages, AREA_BYTES), "munmap");
    areas[0] = (struct area){ .pages = map_area(), .seed = THREADS };
    run_threads(areas, control, 128);
    int status;
    return waitpid(child, &status, 0) != child || status;
}
