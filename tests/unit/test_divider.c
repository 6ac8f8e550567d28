#include <stdlib.h>

#include "runtime/common/units.h"
#include "runtime/supervisor/budget/divider.h"
#include "tests/unit/suite.h"

START_TEST(plenty_gives_each_the_whole_capacity)
{
    struct claim claims[] = { { 100, 50, 0 }, { 300, 0, 0 } };
    divider_divide(claims, 2, 1000);
    ck_assert_uint_eq(claims[0].share_pages, 1000);
    ck_assert_uint_eq(claims[1].share_pages, 1000);
}
END_TEST

START_TEST(two_that_fault_end_up_equal)
{
    struct claim claims[] = { { 900, 600, 0 }, { 100, 600, 0 } };
    divider_divide(claims, 2, 1000);
    ck_assert_uint_eq(claims[0].share_pages, 500);
    ck_assert_uint_eq(claims[1].share_pages, 500);
}
END_TEST

START_TEST(an_idle_one_gives_only_what_is_asked)
{
    struct claim claims[] = { { 900, 0, 0 }, { 100, 40, 0 } };
    divider_divide(claims, 2, 1000);
    ck_assert_uint_eq(claims[0].share_pages, 860);
    ck_assert_uint_eq(claims[1].share_pages, 140);
}
END_TEST

START_TEST(an_idle_one_gives_way_down_to_the_floor)
{
    struct claim claims[] = { { 968, 0, 0 }, { 32, 100, 0 } };
    for (int round = 0; round < 100; round++) {
        divider_divide(claims, 2, 1000);
        claims[0].resident_pages = claims[0].share_pages;
        claims[1].resident_pages = claims[1].share_pages;
    }
    ck_assert_uint_eq(claims[0].share_pages, FLOOR_PAGES);
    ck_assert_uint_eq(claims[1].share_pages, 1000 - FLOOR_PAGES);
}
END_TEST

START_TEST(shares_in_a_shortage_fit_and_keep_the_floor)
{
    unsigned seed = (unsigned)_i;
    struct claim claims[20];
    size_t count = 2 + (size_t)rand_r(&seed) % 19;
    uint64_t demand = 0, sum = 0;
    for (size_t i = 0; i < count; i++) {
        claims[i] = (struct claim){ (uint64_t)rand_r(&seed) % 5000, (uint64_t)(rand_r(&seed) % 2 * 300), 0 };
        demand += claims[i].resident_pages;
    }
    uint64_t capacity = (uint64_t)rand_r(&seed) % (demand + 1);
    divider_divide(claims, count, capacity);
    for (size_t i = 0; i < count; i++) {
        ck_assert_uint_ge(claims[i].share_pages, FLOOR_PAGES);
        sum += claims[i].share_pages;
    }
    ck_assert_uint_le(sum, max_u64(capacity, count * FLOOR_PAGES));
    ck_assert_uint_ge(sum + count, capacity);
}
END_TEST

void suite_fill(TCase *tests)
{
    tcase_add_test(tests, plenty_gives_each_the_whole_capacity);
    tcase_add_test(tests, two_that_fault_end_up_equal);
    tcase_add_test(tests, an_idle_one_gives_only_what_is_asked);
    tcase_add_test(tests, an_idle_one_gives_way_down_to_the_floor);
    tcase_add_loop_test(tests, shares_in_a_shortage_fit_and_keep_the_floor, 0, 40);
}
