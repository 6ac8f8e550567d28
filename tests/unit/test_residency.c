/* The deciding layer with no kernel: whatever happens in whatever order, the invariants hold, no byte is
 * lost, and the log replays. */
#include "runtime/policy/builtin.h"
#include "runtime/policy/random.h"
#include "runtime/residency/evict.h"
#include "runtime/residency/pins.h"
#include "runtime/residency/prefetch.h"
#include "runtime/residency/resident.h"
#include "tests/unit/fake_pager.h"
#include "tests/unit/suite.h"

enum { BUILTINS = 11, POLICIES = BUILTINS + 1, SETTINGS = 24, STEPS = 1200, USED_PAGES = 320, THREADS = 3 };

static uint32_t newest_page(struct memtide_cache *cache)
{
    return ((const struct memtide_queue *)cache->state)->newest;
}

/* The worst for progress: it takes each page as the next arrives. */
static const struct memtide_policy *policy_newest(void)
{
    static struct memtide_policy policy;
    policy = policy_lru;
    policy.victim = newest_page;
    return &policy;
}

static const struct memtide_policy *policy_at(int index)
{
    ck_assert_ptr_null(cache_builtin_at(BUILTINS));
    return index < BUILTINS ? cache_builtin_at((size_t)index) : policy_newest();
}

struct storm {
    struct fake_pager *fake;
    uint64_t random;
};

static uint64_t below(struct storm *storm, uint64_t bound)
{
    return random_below(&storm->random, bound);
}

static void touch_some(struct storm *storm)
{
    uint32_t thread = 1 + (uint32_t)below(storm, THREADS);
    uint64_t first = below(storm, below(storm, 2) ? USED_PAGES : 24), stride = 1 + below(storm, 2);
    uint64_t count = below(storm, 8) ? 1 : below(storm, 24), rounds = count <= 4 && !below(storm, 4) ? 12 : 1;
    for (uint64_t i = 0; i < count * rounds; i++)
        if (fake_touch(storm->fake, thread, first + i % count * stride))
            fake_check(storm->fake);
}

static void resize(struct storm *storm)
{
    struct residency *residency = &storm->fake->residency;
    uint64_t share_pages = below(storm, 10) ? FLOOR_PAGES + below(storm, USED_PAGES / 2) : SIZE_UNLIMITED;
    residency_set_share(residency, share_pages);
    const uint64_t *counts = residency->pages.counts;
    ck_assert_uint_le(
        counts[STANDING_CACHED],
        max_u64(FLOOR_PAGES, excess_u64(share_pages, counts[STANDING_PINNED] + counts[STANDING_OVERDUE])));
    if (pages_resident(&residency->pages) > share_pages)
        residency_release_holds(residency);
}

static void change_pins(struct storm *storm, uint64_t start, uint64_t end)
{
    static const enum pin_change changes[] = { PIN_FOR_MUTEX,  UNPIN_FOR_MUTEX, PIN_FOR_USER, UNPIN_FOR_USER,
                                               UNPIN_FOR_USER, PIN_LOCK,        PIN_UNLOCK,   PIN_UNLOCK };
    struct residency *residency = &storm->fake->residency;
    enum pin_change change = below(storm, 16) ? changes[below(storm, COUNT_OF(changes))] : PIN_FOR_KERNEL;
    pins_change(residency, start, end, change);
    if (change == PIN_LOCK && below(storm, 2))
        prefetch_pinned(residency, start, end);
}

static void adopt(struct fake_pager *fake, uint64_t index)
{
    if (pages_find(&fake->residency.pages, fake_address(index)) != NO_PAGE)
        return;
    fake->memory[index] = (struct fake_page){ .present = true, .bytes = index, .expected = index };
    residency_adopt(&fake->residency, fake_address(index));
}

/* What a thread asks of the pager, other than a page. */
static void make_request(struct storm *storm)
{
    struct fake_pager *fake = storm->fake;
    struct residency *residency = &fake->residency;
    uint64_t first = below(storm, USED_PAGES), last = first + below(storm, below(storm, 8) ? 6 : 80);
    uint64_t start = fake_address(first), end = fake_address(last + 1), choice = below(storm, 20);
    evict_spare(residency, NO_PAGE);
    if (choice < 6)
        fake_free(fake, first, last + 1);
    else if (choice < 12)
        change_pins(storm, start, fake_address(first + 1 + below(storm, 6)));
    else if (choice < 14)
        prefetch_range(residency, start, end);
    else if (choice < 16)
        resident_dismiss(residency, start, end);
    else if (choice < 18)
        adopt(fake, first);
    else if (choice < 19)
        resident_squeeze(residency, pages_resident(&residency->pages) / 2);
    else
        fake_fork(fake);
    resident_fit(residency);
}

static void make_trouble(struct storm *storm)
{
    struct fake_pager *fake = storm->fake;
    fake->store_fails = !below(storm, 6);
    fake->frames_are_short = !below(storm, 10);
    fake->gate_pages = below(storm, 5) ? SIZE_UNLIMITED : below(storm, USED_PAGES / 2);
    for (size_t i = 0; i < USED_PAGES; i++)
        fake->memory[i].busy = !below(storm, 40);
}

static void take_step(struct storm *storm)
{
    uint64_t choice = below(storm, 100);
    if (choice < 80)
        touch_some(storm);
    else if (choice < 94)
        make_request(storm);
    else if (choice < 98)
        resize(storm);
    else
        make_trouble(storm);
    fake_check(storm->fake);
    storm->fake->now_ns += below(storm, NS_PER_MS);
    fake_do_chores(storm->fake);
}

/* Once the trouble is over, nothing may stay behind. */
static void check_recovery(struct fake_pager *fake)
{
    struct residency *residency = &fake->residency;
    fake->store_fails = false;
    for (size_t i = 0; i < FAKE_PAGES; i++)
        fake->memory[i].busy = false;
    residency_set_share(residency, FLOOR_PAGES);
    residency_release_holds(residency);
    fake_do_chores(fake);
    fake_check(fake);
    ck_assert_uint_le(pages_resident(&residency->pages) - residency->pages.counts[STANDING_PINNED],
                      FLOOR_PAGES);
    ck_assert_uint_eq(evict_next_retry_ns(residency), UINT64_MAX);

    pins_change(residency, 0, ADDRESS_END, UNPIN_FOR_USER);
    fake_free(fake, 0, FAKE_PAGES);
    fake_check(fake);
    ck_assert_uint_eq(pages_alive(&residency->pages), 0);
}

static struct residency_settings settings_at(int index, const struct memtide_policy *policy)
{
    static const struct residency_settings windows[] = {
        { .window_millionths = 750000 },
        { .window_pages = 1 },
        { .window_millionths = 1000000 },
        { .window_millionths = AUTO_WINDOW_MILLIONTHS, .window_mode = WINDOW_AUTO },
        { .window_mode = WINDOW_TRACE },
        { .window_mode = WINDOW_SAMPLE },
    };
    struct residency_settings settings = windows[index / 4];
    settings.policy = index & 1 ? policy : NULL;
    settings.readahead = index & 2;
    settings.seed = (uint64_t)index;
    return settings;
}

START_TEST(the_invariants_survive_any_order_of_events)
{
    const struct memtide_policy *policy = policy_at(_i % POLICIES);
    struct storm storm = { fake_create(policy, settings_at(_i / POLICIES, policy), 64), (uint64_t)_i };
    for (int step = 0; step < STEPS; step++)
        take_step(&storm);
    check_recovery(storm.fake);
    for (enum event_kind kind = EVENT_FIRST_TOUCH; kind <= EVENT_WITHDRAW; kind++)
        ck_assert_msg(storm.fake->events[kind] || kind == EVENT_SOFT_FAULT, "no event of kind %d", kind);
    fake_destroy(storm.fake);
}
END_TEST

START_TEST(an_instruction_that_needs_six_pages_gets_them)
{
    const struct memtide_policy *policy = policy_at(_i % POLICIES);
    struct residency_settings settings = { policy, .window_pages = 1,
                                           .window_mode = _i < POLICIES ? WINDOW_FIXED : WINDOW_TRACE };
    struct fake_pager *fake = fake_create(policy, settings, FLOOR_PAGES);
    for (int round = 0; round < 5; round++)
        for (uint64_t i = 0; i < FLOOR_PAGES; i++)
            fake_touch(fake, 1, i);
    for (uint64_t first = 100; first < 400; first += 6) {
        int faults = 0;
        for (uint64_t i = 0; i < 6; i = fake_touch(fake, 1, first + i) && ++faults ? 0 : i + 1)
            ck_assert_int_lt(faults, 100);
        ck_assert_int_ge(faults, 6);
    }
    fake_check(fake);
    fake_destroy(fake);
}
END_TEST

START_TEST(a_loop_takes_the_faults_and_soft_faults_of_the_theory)
{
    static const struct {
        uint64_t loop_pages, faults, soft_faults;
    } cases[] = { { 48, 48, 0 }, { 49, 49, 9 * 49 }, { 64, 64, 9 * 64 }, { 65, 10 * 65, 0 } };
    struct fake_pager *fake =
        fake_create(&policy_lru, (struct residency_settings){ &policy_lru, .window_millionths = 750000 }, 64);
    for (uint64_t i = 0; i < 10 * cases[_i].loop_pages; i++)
        fake_touch(fake, 1, i % cases[_i].loop_pages);
    ck_assert_uint_eq(fake_faults(fake), cases[_i].faults);
    ck_assert_uint_eq(fake->events[EVENT_SOFT_FAULT], cases[_i].soft_faults);
    fake_destroy(fake);
}
END_TEST

START_TEST(a_child_keeps_the_order_of_its_parent)
{
    struct fake_pager *fake =
        fake_create(&policy_lru, (struct residency_settings){ &policy_lru, .window_pages = 8 }, 64);
    for (uint64_t i = 0; i < 64 + 32; i++)
        fake_touch(fake, 1, i % 64);
    fake_fork(fake);
    residency_set_share(&fake->residency, 32);
    for (uint64_t i = 0; i < 32; i++)
        fake_touch(fake, 1, i);
    ck_assert_uint_eq(fake->events[EVENT_EVICT], 32);
    ck_assert_uint_eq(fake->events[EVENT_REFAULT], 0);
    fake_destroy(fake);
}
END_TEST

void suite_fill(TCase *tests)
{
    tcase_add_loop_test(tests, the_invariants_survive_any_order_of_events, 0, POLICIES * SETTINGS);
    tcase_add_loop_test(tests, an_instruction_that_needs_six_pages_gets_them, 0, 2 * POLICIES);
    tcase_add_loop_test(tests, a_loop_takes_the_faults_and_soft_faults_of_the_theory, 0, 4);
    tcase_add_test(tests, a_child_keeps_the_order_of_its_parent);
}
