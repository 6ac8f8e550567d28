#include "runtime/common/protocol.h"
#include "runtime/supervisor/storage/extents.h"
#include "tests/unit/suite.h"

enum { NONE = -1 };

static int claim_one(struct holdings *holder)
{
    uint32_t extent;
    return extents_claim(holder, &extent, 1) ? (int)extent : NONE;
}

START_TEST(a_full_store_refuses_until_room_is_released)
{
    struct holdings holder = { 0 };
    extents_start(2 * EXTENT_SLOTS + 1);
    ck_assert_int_eq(claim_one(&holder), 0);
    ck_assert_int_eq(claim_one(&holder), 1);
    ck_assert_int_eq(claim_one(&holder), NONE);
    extents_release(&holder, 0);
    ck_assert_int_eq(claim_one(&holder), 0);
    ck_assert(!extents_any_stale());
    extents_release_all(&holder);
}
END_TEST

START_TEST(a_shared_extent_is_written_again_only_by_its_last_holder)
{
    struct holdings parent = { 0 };
    extents_start(SIZE_UNLIMITED);
    ck_assert_int_eq(claim_one(&parent), 0);
    struct holdings child = extents_share(&parent);
    ck_assert_int_eq(claim_one(&parent), 1);
    ck_assert_int_eq(claim_one(&child), 2);
    extents_release_all(&parent);
    ck_assert_int_eq(claim_one(&child), 0);
    extents_release_all(&child);
}
END_TEST

START_TEST(only_extents_that_nobody_holds_are_discarded)
{
    struct holdings parent = { 0 };
    uint32_t stale;
    extents_start(SIZE_UNLIMITED);
    claim_one(&parent);
    struct holdings child = extents_share(&parent);
    claim_one(&parent);
    extents_release_all(&parent);
    ck_assert(extents_take_stale(&stale));
    ck_assert_uint_eq(stale, 1);
    ck_assert(!extents_take_stale(&stale));
    extents_release(&child, 0);
    extents_release(&child, 0);
    ck_assert(extents_take_stale(&stale));
    ck_assert_uint_eq(stale, 0);
    ck_assert(!extents_any_stale());
    extents_release_all(&child);
}
END_TEST

void suite_fill(TCase *tests)
{
    tcase_add_test(tests, a_full_store_refuses_until_room_is_released);
    tcase_add_test(tests, a_shared_extent_is_written_again_only_by_its_last_holder);
    tcase_add_test(tests, only_extents_that_nobody_holds_are_discarded);
}
