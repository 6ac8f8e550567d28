/* A small run with one of everything that a log records: phases, a thread, a child, a change of capacity. */
#include <memtide/memtide.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { PAGE = 4096, TABLE_PAGES = 192, SMALL_PAGES = 48 };

static volatile char *table;

__attribute__((noinline)) static void fill(void)
{
    for (size_t page = 0; page < TABLE_PAGES; page++)
        table[page * PAGE] = 1;
}

__attribute__((noinline)) static void *scan(void *sum)
{
    for (size_t page = 0; page < TABLE_PAGES; page++)
        *(int *)sum += table[page * PAGE];
    return NULL;
}

int main(void)
{
    int sum = 0, status = 0;
    pthread_t thread;
    table = mmap(NULL, TABLE_PAGES * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (table == MAP_FAILED)
        return 1;
    memtide_phase("fill");
    fill();
    memtide_phase("thread");
    if (pthread_create(&thread, NULL, scan, &sum) || pthread_join(thread, NULL))
        return 1;
    memtide_phase("child");
    pid_t child = fork();
    if (!child) {
        scan(&sum);
        _exit(sum != 2 * TABLE_PAGES);
    }
    if (child < 0 || waitpid(child, &status, 0) != child)
        return 1;
    memtide_phase("squeezed");
    memtide_set_capacity(SMALL_PAGES * PAGE);
    scan(&sum);
    return munmap((void *)table, TABLE_PAGES * PAGE) || status || sum != 2 * TABLE_PAGES;
}
