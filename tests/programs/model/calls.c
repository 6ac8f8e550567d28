/* Steps that make memory calls. */
#include <stdarg.h>

#include "runtime/os/sys.h"
#include "tests/programs/model/model.h"

#define PICK(worker, choices) (choices)[below(worker, sizeof(choices) / sizeof *(choices))]

/* Like syscall(), but the instruction is the program's own. */
long call_raw(long number, ...)
{
    long value[6];
    va_list list;
    va_start(list, number);
    for (size_t i = 0; i < 6; i++)
        value[i] = va_arg(list, long);
    va_end(list);
    long result = processor_system_call(number, value[0], value[1], value[2], value[3], value[4], value[5]);
    if (!sys_failed(result))
        return result;
    errno = (int)-result;
    return -1;
}

static uint8_t any_protection(struct worker *worker)
{
    static const uint8_t protections[] = { RW, RW, RW, RW, RW, RW | PROT_EXEC, PROT_READ, PROT_NONE };
    return PICK(worker, protections);
}

static void map_as(struct worker *worker, struct run run, enum kind kind)
{
    static const int extras[] = { 0, 0, 0, MAP_POPULATE, MAP_NORESERVE };
    struct page_state state = { .kind = (uint8_t)kind, .protection = any_protection(worker) };
    int zeros = kind == FILE_BACKED ? memfd_create("zeros", 0) : -1;
    int flags = (zeros < 0 ? ANON : MAP_PRIVATE) | MAP_FIXED | PICK(worker, extras);
    CHECK(zeros < 0 || ftruncate(zeros, MOST_RUN_PAGES * PAGE) == 0);
    CHECK(CALL(worker, mmap, address_of(worker, run), run.count * PAGE, state.protection, flags, zeros, 0L) ==
          (long)address_of(worker, run));
    CHECK(zeros < 0 || close(zeros) == 0);
    reset_run(worker, run, state);
}

void map_run(struct worker *worker)
{
    struct run run = any_run(worker);
    map_as(worker, run, below(worker, 10) ? ANONYMOUS : FILE_BACKED);
}

void unmap_run(struct worker *worker)
{
    struct run run = any_run(worker);
    CHECK(CALL(worker, munmap, address_of(worker, run), run.count * PAGE) == 0);
    reset_run(worker, run, (struct page_state){ .kind = HOLE });
}

/* mprotect stops at the first hole. */
void protect_run(struct worker *worker)
{
    struct run run = any_run(worker);
    uint8_t protection = any_protection(worker);
    long result = CALL(worker, mprotect, address_of(worker, run), run.count * PAGE, protection);
    size_t done = 0;
    for (; done < run.count && worker->pages[run.first + done].kind != HOLE; done++)
        worker->pages[run.first + done].protection = protection;
    CHECK(done == run.count ? result == 0 : result == -1 && errno == ENOMEM);
}

/* MADV_DONTNEED goes past holes, and stops at the first lock. */
void discard_run(struct worker *worker)
{
    struct run run = any_run(worker);
    long result = CALL(worker, madvise, address_of(worker, run), run.count * PAGE, MADV_DONTNEED);
    int expected = 0;
    for (struct run page = { run.first, 1 }; page.first < run.first + run.count; page.first++) {
        if (worker->pages[page.first].locked) {
            expected = EINVAL;
            break;
        }
        expected = worker->pages[page.first].kind == HOLE ? ENOMEM : expected;
        memset(shadow_of(worker, page), 0, PAGE);
    }
    CHECK(expected ? result == -1 && errno == expected : result == 0);
}

void advise_run(struct worker *worker)
{
    static const int choices[] = { MADV_DONTFORK, MADV_DOFORK,   MADV_WIPEONFORK, MADV_KEEPONFORK,
                                   MADV_FREE,     MADV_WILLNEED, MADV_PAGEOUT,    MADV_SEQUENTIAL };
    int advice = PICK(worker, choices);
    struct run run = uniform_run(worker, advice == MADV_FREE ? RW : 0);
    struct page_state *state = &worker->pages[run.first];
    if (state->kind != ANONYMOUS || state->locked)
        return;
    CHECK(CALL(worker, madvise, address_of(worker, run), run.count * PAGE, advice) == 0);
    for (size_t i = 0; i < run.count; i++)
        if (advice == MADV_DONTFORK || advice == MADV_DOFORK)
            state[i].dont_fork = advice == MADV_DONTFORK;
        else if (advice == MADV_WIPEONFORK || advice == MADV_KEEPONFORK)
            state[i].wipe_on_fork = advice == MADV_WIPEONFORK;
    /* Freed pages hold their old bytes or zeros, until they are written. */
    if (advice == MADV_FREE)
        memcpy(address_of(worker, run), shadow_of(worker, run), run.count * PAGE);
}

void lock_run(struct worker *worker)
{
    struct run run = uniform_run(worker, PROT_READ);
    bool locks = !worker->pages[run.first].locked;
    if (locks)
        CHECK(CALL(worker, mlock, address_of(worker, run), run.count * PAGE) == 0);
    else
        CHECK(CALL(worker, munlock, address_of(worker, run), run.count * PAGE) == 0);
    for (size_t i = 0; i < run.count; i++)
        worker->pages[run.first + i].locked = locks;
}

void move_run(struct worker *worker)
{
    struct run from = uniform_run(worker, 0), to = any_run(worker);
    struct page_state state = worker->pages[from.first];
    if (below(worker, 2) && to.first + from.count <= ARENA_PAGES)
        to.count = from.count;
    if (state.kind != ANONYMOUS || (from.first < to.first + to.count && to.first < from.first + from.count))
        return;
    bool stays = from.count == to.count && !state.locked && !below(worker, 4);
    int flags = MREMAP_MAYMOVE | MREMAP_FIXED | (stays ? MREMAP_DONTUNMAP : 0);
    long result = CALL(worker, mremap, address_of(worker, from), from.count * PAGE, to.count * PAGE, flags,
                       address_of(worker, to));
    if (result == -1) {
        /* Pages of one state may still be two mappings. Some kernels have unmapped the target by now, and
         * the tail of a source that was to shrink. */
        CHECK(errno == EFAULT);
        map_as(worker, to, ANONYMOUS);
        if (to.count < from.count)
            map_as(worker, (struct run){ from.first + to.count, from.count - to.count }, ANONYMOUS);
        return;
    }
    CHECK(result == (long)address_of(worker, to));
    reset_run(worker, to, state);
    memcpy(shadow_of(worker, to), shadow_of(worker, from),
           (from.count < to.count ? from.count : to.count) * PAGE);
    reset_run(worker, from, stays ? state : (struct page_state){ .kind = HOLE });
}
