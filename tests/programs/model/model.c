/* The choice of steps, and those that concern threads, processes and the capacity. */
#include "tests/programs/model/model.h"

#include <memtide/memtide.h>
#include <stdatomic.h>

enum { MOST_THREADS = 16, COUNTER_PAGES = 64, CHILD_STEPS = 40, GENERATIONS = 2 };

static uint64_t steps;

/* Every thread adds to these, and to their shadows. */
static char *counters;
static atomic_uint shadow_counters[COUNTER_PAGES];

static void take_steps(struct worker *worker, uint64_t count);

static void count_together(struct worker *worker)
{
    size_t page = below(worker, COUNTER_PAGES);
    for (int times = 0; times < 200; times++)
        atomic_fetch_add((atomic_uint *)(counters + page * PAGE), 1);
    shadow_counters[page] += 200;
}

static void *take_a_few_steps(void *worker)
{
    take_steps(worker, 5);
    return NULL;
}

static void hand_to_a_thread(struct worker *worker)
{
    join(start_thread(take_a_few_steps, worker));
}

static void await_child(struct worker *worker)
{
    if (worker->child)
        reap(worker->child);
    worker->child = 0;
}

static void become_child(struct worker *worker)
{
    worker->generation++;
    worker->random = below(worker, UINT64_MAX);
    worker->file = scratch_file(0);
    for (struct run page = { 0, 1 }; page.first < ARENA_PAGES; page.first++) {
        struct page_state *state = &worker->pages[page.first];
        state->locked = false;
        if (state->dont_fork || state->wipe_on_fork)
            reset_run(worker, page, state->dont_fork ? (struct page_state){ .kind = HOLE } : *state);
    }
}

static void fork_worker(struct worker *worker)
{
    if (worker->generation == GENERATIONS)
        return;
    await_child(worker);
    worker->child = fork();
    CHECK(worker->child >= 0);
    if (worker->child)
        return;
    become_child(worker);
    take_steps(worker, below(worker, CHILD_STEPS));
    compare_everything(worker);
    await_child(worker);
    _exit(0);
}

static void change_capacity(struct worker *worker)
{
    uint64_t pages = 32 + below(worker, below(worker, 4) ? 128 : 2048);
    CHECK(!memtide_active() || memtide_set_capacity(pages * PAGE) == 0);
}

static void give_hint(struct worker *worker)
{
    int (*const hints[])(const void *, size_t) = { memtide_pin, memtide_unpin, memtide_unpin,
                                                   memtide_will_need, memtide_done_with };
    struct run run = uniform_run(worker, PROT_READ);
    int result =
        hints[below(worker, sizeof hints / sizeof *hints)](address_of(worker, run), run.count * PAGE);
    CHECK(result == (memtide_active() ? 0 : -ENOSYS));
}

/* clang-format off */
#define ACTION(function, weight) { #function, function, weight }
/* clang-format on */

static const struct action {
    const char *name;
    void (*take)(struct worker *worker);
    uint64_t weight;
} actions[] = {
    ACTION(write_bytes, 30),    ACTION(write_pages, 40),     ACTION(read_pages, 50),
    ACTION(transfer_pages, 8),  ACTION(resize_block, 4),     ACTION(map_run, 12),
    ACTION(unmap_run, 3),       ACTION(protect_run, 8),      ACTION(discard_run, 4),
    ACTION(advise_run, 8),      ACTION(lock_run, 2),         ACTION(move_run, 10),
    ACTION(count_together, 8),  ACTION(hand_to_a_thread, 1), ACTION(fork_worker, 2),
    ACTION(change_capacity, 3), ACTION(give_hint, 5),        ACTION(compare_everything, 1),
};

static const struct action *any_action(struct worker *worker)
{
    uint64_t total = 0;
    for (size_t i = 0; i < sizeof actions / sizeof *actions; i++)
        total += actions[i].weight;
    const struct action *action = actions;
    for (uint64_t left = below(worker, total); left >= action->weight; action++)
        left -= action->weight;
    return action;
}

static void take_steps(struct worker *worker, uint64_t count)
{
    while (count--) {
        const struct action *action = any_action(worker);
        worker->step++;
        worker->action = action->name;
        action->take(worker);
    }
}

static void *work(void *worker)
{
    take_steps(worker, steps);
    compare_everything(worker);
    await_child(worker);
    return NULL;
}

int main(int argc, char **argv)
{
    CHECK(argc == 4 && memtide_active() == is_paged());
    uint64_t seed = strtoull(argv[1], NULL, 10), count = strtoull(argv[3], NULL, 10);
    steps = strtoull(argv[2], NULL, 10);
    CHECK(count >= 1 && count <= MOST_THREADS);
    /* Far from where anything else is placed, so that the holes stay free. */
    char *arenas = (char *)(seed % 2 ? 0x400000000000 : 0x100000000000);
    CHECK(mmap(arenas, count * ARENA_PAGES * PAGE, RW, ANON | MAP_FIXED_NOREPLACE, -1, 0) == arenas);
    counters = map(COUNTER_PAGES * PAGE);
    pthread_t threads[MOST_THREADS];
    for (uint64_t i = 1; i < count; i++)
        threads[i] = start_thread(work, worker_new(arenas + i * ARENA_PAGES * PAGE, seed * MOST_THREADS + i));
    work(worker_new(arenas, seed * MOST_THREADS));
    for (uint64_t i = 1; i < count; i++)
        join(threads[i]);
    for (size_t page = 0; page < COUNTER_PAGES; page++)
        CHECK(*(unsigned *)(counters + page * PAGE) == shadow_counters[page]);
    puts("ok");
    return 0;
}
