/* Small programs that must behave the same with and without the pager. Each file in cases/ is one family:
 *
 *   FAMILY                                               lists its cases
 *   PAGED=1 memtide run --capacity 256K -- FAMILY CASE   runs one, which prints "ok" */
#pragma once

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#ifdef __cplusplus
extern "C" {
#endif

#define PAGE ((size_t)4096)
#define SIZE ((size_t)1 << 20)
#define HALF (SIZE / 2)
#define QUARTER (SIZE / 4)

enum { RW = PROT_READ | PROT_WRITE, ANON = MAP_PRIVATE | MAP_ANONYMOUS, NOBODY = 65534 };

#define CHECK(ok) ((ok) ? (void)0 : fail(__FILE__, __LINE__, #ok))
#define FAILS(call, error) CHECK((long)(call) == -1 && errno == (error))

/* Skips the case on a machine that lacks something. */
#define NEEDS(condition, what) ((condition) ? (void)0 : skip(what))

#define CASE(name)                                                                                           \
    static void name(void);                                                                                  \
    __attribute__((constructor)) static void add_##name(void)                                                \
    {                                                                                                        \
        add_case(#name, name);                                                                               \
    }                                                                                                        \
    static void name(void)

/* Each runs its block in a new process, and waits for it. `start` gives what fork does. */
#define IN_PROCESS(start) for (; is_child((pid_t)(start), 0); _exit(0))
#define IN_CHILD() IN_PROCESS (fork())
#define DIES_OF(signal) for (; is_child(fork(), signal); _exit(0))

void add_case(const char *name, void (*run)(void));
__attribute__((noreturn)) void fail(const char *file, int line, const char *text);
__attribute__((noreturn)) void skip(const char *what);

/* Ends a case that cannot return to main. */
__attribute__((noreturn)) void pass(void);

bool is_paged(void);

/* PAGED may name the `--evict` path that was forced. */
bool is_paged_by(const char *path);

/* Seed 0 stands for zeros. The words from byte N on are those of `seed_at(seed, N)`. */
char *fill(void *start, size_t bytes, uint64_t seed);
bool holds(const void *start, size_t bytes, uint64_t seed);
uint64_t seed_at(uint64_t seed, size_t bytes);

char *map(size_t bytes);

/* An address with nothing mapped in the `bytes` after it. */
char *vacancy(size_t bytes);

size_t resident_pages(const void *start, size_t bytes);

/* When paged, fails unless at least half of the range has left memory. */
void expect_evicted(const void *start, size_t bytes);

/* Fills the range and sees most of it go: the start is then stored, and the end parked or mapped. */
char *fill_out(void *start, size_t bytes, uint64_t seed);

/* A new mapping of SIZE bytes, after fill_out. */
char *evicted(uint64_t seed);

/* Pushes everything touched so far out of the resident set. */
void push_out(void);

/* In the parent, waits for the child to exit with 0, or to die of `signal` if that is not 0. */
bool is_child(pid_t pid, int signal);
void reap(pid_t child);

pthread_t start_thread(void *(*function)(void *), void *argument);
void *join(pthread_t thread);

/* One process or thread waits until another opens it. */
struct gate {
    int ends[2];
};

struct gate gate_new(void);
void gate_open(struct gate gate);
void gate_wait(struct gate gate);

/* An empty file without a name, on a disk. */
int scratch_file(int flags);

/* The path of a file built from helpers/. The next call overwrites it. */
char *helper(const char *name);

/* A number from /proc/self/status, such as "VmLck". */
long status_field(const char *name);

#ifdef __cplusplus
}
#endif
