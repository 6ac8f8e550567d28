/* What one page fault costs through each userfaultfd path, with no policy and no log.
 *
 *   floor SERVE EVICT STORE [BATCH]
 *     SERVE  sleep (handler thread blocks)   spin (handler thread polls)
 *            near  (blocks, on the faulting thread's core)   signal (SIGBUS, in the thread)
 *     EVICT  copy (write-protect, copy, MADV_DONTNEED)   move (UFFDIO_MOVE, Linux 6.8)
 *     STORE  ram   file (page cache)   direct (O_DIRECT)
 *     BATCH  pages evicted at a time (default 1)
 *
 * The workload writes to random pages of 128 MiB with 16 MiB resident, FIFO, and checks every value that
 * it reads back. `floor sleep copy file` is the baseline pager. */
#include <fcntl.h>
#include <linux/userfaultfd.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#include "bench/workload.h"

#ifndef UFFDIO_MOVE
struct uffdio_move {
    __u64 dst, src, len, mode;
    __s64 move;
};
#define UFFDIO_MOVE _IOWR(UFFDIO, 0x05, struct uffdio_move)
#define UFFD_FEATURE_MOVE (1 << 16)
#endif

enum { PAGES = 32768, HEAP_BYTES = PAGES * PAGE_BYTES, CAPACITY_PAGES = 4096, MAX_BATCH_PAGES = 256 };

static char *heap, *shelf;
static bool stored[PAGES];
static _Alignas(PAGE_BYTES) char buffer[PAGE_BYTES], zeros[PAGE_BYTES];
static int uffd, file = -1, own_pidfd;
static bool by_move, near;
static size_t batch_pages;
static unsigned fifo[CAPACITY_PAGES], head, resident_pages;
static volatile long faults;

static void move(const char *to, const char *from)
{
    struct uffdio_move request = { .dst = (uintptr_t)to, .src = (uintptr_t)from, .len = PAGE_BYTES };
    MUST(ioctl(uffd, UFFDIO_MOVE, &request) == 0);
}

/* Gives the memory that is left to drop, if any. */
static char *store(unsigned page)
{
    size_t offset = (size_t)page * PAGE_BYTES;
    char *data = heap + offset;
    stored[page] = true;
    if (by_move) {
        move(shelf + offset, data);
        data = shelf + offset;
        if (file < 0)
            return NULL;
    } else {
        struct uffdio_writeprotect request = { { (uintptr_t)data, PAGE_BYTES }, UFFDIO_WRITEPROTECT_MODE_WP };
        MUST(ioctl(uffd, UFFDIO_WRITEPROTECT, &request) == 0);
    }
    if (file >= 0)
        MUST(pwrite(file, data, PAGE_BYTES, (off_t)offset) == PAGE_BYTES);
    else
        memcpy(shelf + offset, data, PAGE_BYTES);
    return data;
}

static void evict(void)
{
    struct iovec drop[MAX_BATCH_PAGES];
    size_t drops = 0;
    for (size_t i = 0; i < batch_pages; i++, resident_pages--, head = (head + 1) % CAPACITY_PAGES) {
        char *data = store(fifo[head]);
        if (data)
            drop[drops++] = (struct iovec){ data, PAGE_BYTES };
    }
    if (drops > 1 && syscall(SYS_process_madvise, own_pidfd, drop, drops, MADV_DONTNEED, 0) > 0)
        return;
    for (size_t i = 0; i < drops; i++)
        MUST(madvise(drop[i].iov_base, PAGE_BYTES, MADV_DONTNEED) == 0);
}

static void serve(uintptr_t address)
{
    unsigned page = (unsigned)((address - (uintptr_t)heap) / PAGE_BYTES);
    size_t offset = (size_t)page * PAGE_BYTES;
    if (resident_pages == CAPACITY_PAGES)
        evict();
    fifo[(head + resident_pages++) % CAPACITY_PAGES] = page;
    faults++;
    if (stored[page] && by_move && file < 0) {
        move(heap + offset, shelf + offset);
        return;
    }
    if (stored[page] && file >= 0)
        MUST(pread(file, buffer, PAGE_BYTES, (off_t)offset) == PAGE_BYTES);
    const char *from = !stored[page] ? zeros : file >= 0 ? buffer : shelf + offset;
    struct uffdio_copy request = { .dst = (uintptr_t)heap + offset,
                                   .src = (uintptr_t)from,
                                   .len = PAGE_BYTES };
    MUST(ioctl(uffd, UFFDIO_COPY, &request) == 0);
}

static void *handle_faults(void *unused)
{
    workload_pin(near ? 0 : 1);
    for (struct uffd_msg message;;)
        if (read(uffd, &message, sizeof message) == sizeof message &&
            !(message.arg.pagefault.flags & UFFD_PAGEFAULT_FLAG_WP))
            serve(message.arg.pagefault.address);
    return unused;
}

static void on_sigbus(int number, siginfo_t *info, void *context)
{
    (void)number;
    (void)context;
    serve((uintptr_t)info->si_addr);
}

static char *map(uint64_t register_mode)
{
    char *start = mmap(NULL, HEAP_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    struct uffdio_register request = { { (uintptr_t)start, HEAP_BYTES }, register_mode, 0 };
    MUST(start != MAP_FAILED && (!register_mode || ioctl(uffd, UFFDIO_REGISTER, &request) == 0));
    return start;
}

static void start_pager(const char *serving)
{
    bool in_thread = strcmp(serving, "signal") == 0;
    near = strcmp(serving, "near") == 0;
    own_pidfd = (int)syscall(SYS_pidfd_open, getpid(), 0);
    uffd = (int)syscall(SYS_userfaultfd, strcmp(serving, "spin") == 0 ? O_NONBLOCK : 0);
    MUST(uffd >= 0);
    struct uffdio_api api = { .api = UFFD_API };
    api.features = (by_move ? UFFD_FEATURE_MOVE : 0U) | (in_thread ? UFFD_FEATURE_SIGBUS : 0U);
    MUST(ioctl(uffd, UFFDIO_API, &api) == 0);
    heap = map(UFFDIO_REGISTER_MODE_MISSING | UFFDIO_REGISTER_MODE_WP);
    shelf = map(by_move ? UFFDIO_REGISTER_MODE_MISSING : 0);
    pthread_t thread;
    if (in_thread)
        sigaction(SIGBUS, &(struct sigaction){ .sa_sigaction = on_sigbus, .sa_flags = SA_SIGINFO }, NULL);
    else
        MUST(pthread_create(&thread, NULL, handle_faults, NULL) == 0);
}

static double measure_us_a_fault(void)
{
    static uint32_t expected[PAGES];
    for (size_t page = 0; page < PAGES; page++)
        *(volatile uint32_t *)(heap + page * PAGE_BYTES) = 0;
    long before = faults;
    double start = workload_seconds();
    for (uint64_t state = 1; workload_seconds() - start < 1;) {
        size_t page = workload_random(&state) % PAGES;
        uint32_t found = (*(volatile uint32_t *)(heap + page * PAGE_BYTES))++;
        MUST(found == expected[page]);
        expected[page]++;
    }
    return (workload_seconds() - start) * 1e6 / (double)(faults - before);
}

int main(int argc, char **argv)
{
    if (argc < 4) {
        fputs("usage: floor sleep|spin|near|signal copy|move ram|file|direct [BATCH]\n", stderr);
        return 2;
    }
    by_move = strcmp(argv[2], "move") == 0;
    batch_pages = argc > 4 ? strtoul(argv[4], NULL, 10) : 1;
    MUST(batch_pages >= 1 && batch_pages <= MAX_BATCH_PAGES);
    if (strcmp(argv[3], "ram") != 0) {
        file = open("/var/tmp", O_TMPFILE | O_RDWR | (strcmp(argv[3], "direct") == 0 ? O_DIRECT : 0), 0600);
        MUST(file >= 0);
    }
    start_pager(argv[1]);
    workload_pin(0);
    printf("%-6s %-4s %-6s batch %-3zu %7.2f us/fault\n", argv[1], argv[2], argv[3], batch_pages,
           measure_us_a_fault());
    return 0;
}
