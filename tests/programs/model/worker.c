#include <inttypes.h>

#include "tests/programs/model/model.h"

struct worker *worker_new(char *arena, uint64_t seed)
{
    int backing = memfd_create("worker", 0);
    CHECK(ftruncate(backing, sizeof(struct worker)) == 0);
    struct worker *worker = mmap(NULL, sizeof *worker, RW, MAP_PRIVATE, backing, 0);
    CHECK(worker != MAP_FAILED && close(backing) == 0);
    worker->arena = arena;
    worker->random = seed;
    worker->file = scratch_file(0);
    reset_run(worker, (struct run){ 0, ARENA_PAGES },
              (struct page_state){ .kind = ANONYMOUS, .protection = RW });
    return worker;
}

/* SplitMix64. */
uint64_t below(struct worker *worker, uint64_t bound)
{
    uint64_t value = worker->random += 0x9e3779b97f4a7c15U;
    value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9U;
    value = (value ^ value >> 27) * 0x94d049bb133111ebU;
    return (value ^ value >> 31) % bound;
}

/* Zeros and repeats too, since the pager and the stores treat them differently. */
void scribble(struct worker *worker, char *start, size_t bytes)
{
    uint64_t style = below(worker, 8);
    memset(start, style ? (int)below(worker, 256) : 0, bytes);
    if (style > 1)
        for (size_t at = 0; at + sizeof style <= bytes; at += sizeof style)
            memcpy(start + at, &(uint64_t){ below(worker, UINT64_MAX) }, sizeof style);
}

struct run any_run(struct worker *worker)
{
    size_t first = below(worker, ARENA_PAGES),
           count = 1 + below(worker, below(worker, 2) ? 4 : MOST_RUN_PAGES);
    return (struct run){ first, first + count > ARENA_PAGES ? ARENA_PAGES - first : count };
}

struct run uniform_run(struct worker *worker, int protection)
{
    struct run run = any_run(worker);
    const struct page_state *state = &worker->pages[run.first];
    size_t count = 0;
    if (state->kind != HOLE && (state->protection & protection) == protection)
        while (count < run.count && !memcmp(state, state + count, sizeof *state))
            count++;
    return (struct run){ run.first, count };
}

char *address_of(const struct worker *worker, struct run run)
{
    return worker->arena + run.first * PAGE;
}

char *shadow_of(struct worker *worker, struct run run)
{
    return worker->shadow + run.first * PAGE;
}

void reset_run(struct worker *worker, struct run run, struct page_state state)
{
    memset(shadow_of(worker, run), 0, run.count * PAGE);
    for (size_t i = 0; i < run.count; i++)
        worker->pages[run.first + i] = state;
}

void compare(const struct worker *worker, const char *start, const char *shadow, size_t bytes)
{
    if (!bytes || !memcmp(start, shadow, bytes))
        return;
    size_t at = 0;
    while (at < bytes - 1 && start[at] == shadow[at])
        at++;
    dprintf(STDOUT_FILENO, "generation %u, step %" PRIu64 " (%s): %p holds %#x, not %#x\n",
            worker->generation, worker->step, worker->action, (const void *)(start + at), (uint8_t)start[at],
            (uint8_t)shadow[at]);
    _exit(1);
}

static void compare_page(struct worker *worker, struct run page)
{
    const struct page_state *state = &worker->pages[page.first];
    char *start = address_of(worker, page);
    if (state->kind == HOLE) {
        FAILS(msync(start, PAGE, MS_ASYNC), ENOMEM);
        return;
    }
    if (!state->protection) {
        FAILS(pwrite(worker->file, start, 1, 0), EFAULT);
        CHECK(mprotect(start, PAGE, PROT_READ) == 0);
    }
    compare(worker, start, shadow_of(worker, page), PAGE);
    CHECK(state->protection || mprotect(start, PAGE, PROT_NONE) == 0);
}

void compare_everything(struct worker *worker)
{
    for (size_t page = 0; page < ARENA_PAGES; page++)
        compare_page(worker, (struct run){ page, 1 });
    for (const struct block *block = worker->blocks; block < worker->blocks + BLOCKS; block++)
        compare(worker, block->start, block->shadow, block->bytes);
}
