/* Which touches the deciding layer chooses to see, and which pages it loads unasked. */
#include "runtime/policy/builtin.h"
#include "runtime/policy/random.h"
#include "tests/unit/fake_pager.h"
#include "tests/unit/suite.h"

static struct fake_pager *start(const struct memtide_policy *policy, enum window_mode mode, bool readahead,
                                uint64_t capacity_pages)
{
    struct residency_settings settings = { policy, .window_millionths = AUTO_WINDOW_MILLIONTHS,
                                           .window_mode = mode, .readahead = readahead };
    return fake_create(policy, settings, capacity_pages);
}

/* Gives the soft faults that it took. */
static uint64_t touch_at_random(struct fake_pager *fake, uint64_t pages, int touches)
{
    uint64_t random = fake->writes, before = fake->events[EVENT_SOFT_FAULT];
    while (touches--)
        fake_touch(fake, 1, random_below(&random, pages));
    fake_check(fake);
    return fake->events[EVENT_SOFT_FAULT] - before;
}

START_TEST(a_program_that_fits_takes_no_soft_fault)
{
    struct fake_pager *fake = start(cache_builtin_at((size_t)_i), WINDOW_AUTO, false, 550);
    ck_assert_uint_eq(touch_at_random(fake, 500, 20000), 0);
    ck_assert_uint_eq(fake_faults(fake), 500);
    fake_destroy(fake);
}
END_TEST

START_TEST(soft_faults_stop_when_evictions_do)
{
    const struct memtide_policy *policy = cache_builtin_at((size_t)_i);
    struct fake_pager *fake = start(policy, WINDOW_AUTO, false, 200);
    ck_assert_int_eq(touch_at_random(fake, 400, 5000) > 0, cache_policy_hits(policy) != CACHE_HITS_NONE);
    residency_set_share(&fake->residency, 410);
    touch_at_random(fake, 400, 10000);
    ck_assert_uint_eq(touch_at_random(fake, 400, 10000), 0);
    fake_destroy(fake);
}
END_TEST

START_TEST(the_hot_pages_stay_although_they_were_touched_first)
{
    struct fake_pager *fake = start(&policy_lru, WINDOW_AUTO, false, 256);
    for (uint64_t cold = 4; cold < FAKE_PAGES; cold++) {
        fake_touch(fake, 1, cold % 4);
        fake_touch(fake, 1, cold);
    }
    ck_assert_uint_eq(fake->events[EVENT_EVICT], FAKE_PAGES - 256);
    ck_assert_uint_eq(fake->events[EVENT_REFAULT], 0);
    fake_destroy(fake);
}
END_TEST

START_TEST(only_the_automatic_window_parks_in_batches)
{
    struct fake_pager *fake = start(&policy_lru, _i ? WINDOW_AUTO : WINDOW_FIXED, false, 512);
    uint64_t least = UINT64_MAX, most = 0;
    for (uint64_t page = 0; page < 700; page++) {
        fake_touch(fake, 1, page);
        if (page < 600)
            continue;
        least = min_u64(least, fake->residency.window.count);
        most = max_u64(most, fake->residency.window.count);
    }
    ck_assert_uint_eq(least, 384);
    ck_assert_uint_eq(most, _i ? 384 + 384 / 32 : 384);
    fake_destroy(fake);
}
END_TEST

START_TEST(a_trace_sees_a_cold_page_at_once_and_a_hot_one_seldom)
{
    struct fake_pager *fake = start(&policy_fifo, WINDOW_TRACE, false, SIZE_UNLIMITED);
    uint64_t seen[8], count = 0;
    for (uint64_t cold = 1; cold < 700; cold++) {
        if (fake_touch(fake, 1, 0) && count < COUNT_OF(seen))
            seen[count++] = cold;
        fake_touch(fake, 1, cold);
    }
    const uint64_t expected[] = { 1, 2, 10, 74, 330, 586 };
    ck_assert_uint_eq(count, COUNT_OF(expected));
    ck_assert_mem_eq(seen, expected, sizeof expected);
    fake_destroy(fake);
}
END_TEST

START_TEST(a_trace_loses_no_page_that_could_not_be_parked)
{
    struct fake_pager *fake = start(&policy_lru, WINDOW_TRACE, false, SIZE_UNLIMITED);
    fake_touch(fake, 1, 0);
    fake->memory[0].busy = true;
    fake_touch(fake, 1, 1);
    ck_assert(!fake_touch(fake, 1, 0));
    fake->memory[0].busy = false;
    fake_touch(fake, 1, 2);
    ck_assert(fake_touch(fake, 1, 0));
    fake_destroy(fake);
}
END_TEST

START_TEST(each_aligned_block_has_one_page_in_the_sample)
{
    uint64_t size = 1U << _i, offsets = 0;
    for (uint64_t block = 0; block < 64; block++) {
        int members = 0;
        for (uint64_t i = 0; i < size; i++)
            if (sample_depth(fake_address(block * size + i)) >= _i) {
                members++;
                offsets |= 1U << i % 4;
            }
        ck_assert_int_eq(members, 1);
    }
    ck_assert_uint_eq(offsets, 15);
}
END_TEST

START_TEST(only_the_sample_takes_soft_faults)
{
    struct fake_pager *fake = start(&policy_lru, WINDOW_SAMPLE, false, SIZE_UNLIMITED);
    for (uint64_t i = 0; i < FAKE_PAGES; i++)
        ck_assert(fake_touch(fake, 1, i));
    for (uint64_t i = 0; i < FAKE_PAGES; i++)
        ck_assert_int_eq(fake_touch(fake, 1, i), sample_depth(fake_address(i)) >= SAMPLE_LEAST_SHIFT);
    fake_destroy(fake);
}
END_TEST

START_TEST(fresh_pages_are_filled_only_while_there_is_room)
{
    struct fake_pager *roomy = start(&policy_fifo, WINDOW_AUTO, true, FAKE_PAGES),
                      *full = start(&policy_fifo, WINDOW_AUTO, true, FLOOR_PAGES);
    touch_at_random(roomy, FAKE_PAGES, 20000);
    ck_assert_uint_lt(fake_faults(roomy), FAKE_PAGES / 2);
    ck_assert_uint_eq(roomy->events[EVENT_EVICT], 0);
    touch_at_random(full, FAKE_PAGES, 2000);
    ck_assert_uint_lt(full->events[EVENT_PREFETCH], 2000 / 20);
    fake_destroy(roomy);
    fake_destroy(full);
}
END_TEST

/* Records of eight pages, each read in an order that makes no stream. */
START_TEST(pages_that_leave_and_return_together_are_fetched_together)
{
    static const uint64_t order[] = { 3, 0, 7, 1, 6, 2, 5, 4 };
    uint64_t faults[2];
    for (int readahead = 0; readahead < 2; readahead++) {
        struct fake_pager *fake = start(&policy_lru, WINDOW_AUTO, readahead, 256);
        for (uint64_t i = 0, random = 1; i < 2000; i++)
            for (uint64_t j = 0, record = random_below(&random, FAKE_PAGES / 16); j < COUNT_OF(order); j++)
                fake_touch(fake, 1, 16 * record + order[j]);
        fake_check(fake);
        faults[readahead] = fake_faults(fake);
        fake_destroy(fake);
    }
    ck_assert_uint_lt(faults[1], faults[0] / 2);
}
END_TEST

START_TEST(pages_that_only_left_together_are_not)
{
    struct fake_pager *fake = start(&policy_lru, WINDOW_AUTO, true, 256);
    for (uint64_t i = 0; i < FAKE_PAGES; i++)
        fake_touch(fake, 1, i);
    uint64_t prefetched = fake->events[EVENT_PREFETCH];
    touch_at_random(fake, FAKE_PAGES, 10000);
    ck_assert_uint_gt(fake->events[EVENT_REFAULT], 7000);
    ck_assert_uint_lt(fake->events[EVENT_PREFETCH] - prefetched, 7000 / 20);
    fake_destroy(fake);
}
END_TEST

void suite_fill(TCase *tests)
{
    int builtins = 0;
    while (cache_builtin_at((size_t)builtins))
        builtins++;
    tcase_add_loop_test(tests, a_program_that_fits_takes_no_soft_fault, 0, builtins);
    tcase_add_loop_test(tests, soft_faults_stop_when_evictions_do, 0, builtins);
    tcase_add_test(tests, the_hot_pages_stay_although_they_were_touched_first);
    tcase_add_loop_test(tests, only_the_automatic_window_parks_in_batches, 0, 2);
    tcase_add_test(tests, a_trace_sees_a_cold_page_at_once_and_a_hot_one_seldom);
    tcase_add_test(tests, a_trace_loses_no_page_that_could_not_be_parked);
    tcase_add_loop_test(tests, each_aligned_block_has_one_page_in_the_sample, 2, 9);
    tcase_add_test(tests, only_the_sample_takes_soft_faults);
    tcase_add_test(tests, fresh_pages_are_filled_only_while_there_is_room);
    tcase_add_test(tests, pages_that_leave_and_return_together_are_fetched_together);
    tcase_add_test(tests, pages_that_only_left_together_are_not);
}
