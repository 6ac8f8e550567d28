/* A seeded, model-based test: model SEED STEPS THREADS.
 *
 * Each thread makes random calls on an arena and a few blocks of its own, and does to a shadow copy what
 * the manual pages say that the call does. Arenas are neighbours, so the kernel merges mappings across
 * threads. A worker lives in a private file mapping: that is not paged, and a fork copies it. */
#pragma once

#include "tests/programs/case.h"

enum { ARENA_PAGES = 160, BLOCKS = 3, BLOCK_PAGES = 48, MOST_RUN_PAGES = 24 };

enum kind { HOLE, ANONYMOUS, FILE_BACKED };

struct page_state {
    uint8_t kind;
    uint8_t protection;
    bool dont_fork;
    bool wipe_on_fork;
    bool locked;
};

struct block {
    char *start;
    size_t bytes;
    char shadow[BLOCK_PAGES * PAGE];
};

struct worker {
    _Alignas(PAGE) char shadow[ARENA_PAGES * PAGE];
    _Alignas(PAGE) char buffer[MOST_RUN_PAGES * PAGE];
    struct page_state pages[ARENA_PAGES];
    struct block blocks[BLOCKS]; /* the first is mapped, the others come from malloc */
    char *arena;
    int file;
    uint64_t random;
    uint64_t step;
    const char *action;
    unsigned generation;
    pid_t child; /* running beside this worker, or 0 */
};

/* Pages of an arena. */
struct run {
    size_t first;
    size_t count;
};

/* A third of the calls go through libc's function, a third through syscall(), and a third past libc. */
#define CALL(worker, name, ...)                                                                              \
    (!below(worker, 3) ? (long)name(__VA_ARGS__)                                                             \
                       : (below(worker, 2) ? syscall : call_raw)(SYS_##name, __VA_ARGS__))

/* worker.c */
struct worker *worker_new(char *arena, uint64_t seed);
uint64_t below(struct worker *worker, uint64_t bound);
void scribble(struct worker *worker, char *start, size_t bytes);
struct run any_run(struct worker *worker);

/* Pages of one state, other than holes, that allow `protection`. It may be empty. */
struct run uniform_run(struct worker *worker, int protection);
char *address_of(const struct worker *worker, struct run run);
char *shadow_of(struct worker *worker, struct run run);
void reset_run(struct worker *worker, struct run run, struct page_state state);
void compare(const struct worker *worker, const char *start, const char *shadow, size_t bytes);
void compare_everything(struct worker *worker);

/* access.c */
void write_bytes(struct worker *worker);
void write_pages(struct worker *worker);
void read_pages(struct worker *worker);
void transfer_pages(struct worker *worker);
void resize_block(struct worker *worker);

/* calls.c */
long call_raw(long number, ...);
void map_run(struct worker *worker);
void unmap_run(struct worker *worker);
void protect_run(struct worker *worker);
void discard_run(struct worker *worker);
void advise_run(struct worker *worker);
void lock_run(struct worker *worker);
void move_run(struct worker *worker);
