#include "runtime/common/move_safety.h"
#include "runtime/common/units.h"
#include "tests/unit/suite.h"

START_TEST(only_releases_with_the_swap_and_fuse_fixes_are_trusted)
{
    static const char *const trusted[] = { "6.12.37", "6.12.117+deb13-amd64", "6.15.5-arch1-1", "6.16-rc7",
                                           "6.18.44", "7.0.0-3-generic" };
    static const char *const others[] = {
        "6.8.0-51-generic",  "6.9.12", "6.12.36", "6.12-37", "6.13.12",
        "6.14.0-37-generic", "6.15.4", "",        "unknown", "5.14.0-570.el9.x86_64"
    };
    for (size_t i = 0; i < COUNT_OF(trusted); i++)
        ck_assert_msg(move_safety_trusts_release(trusted[i]), "%s", trusted[i]);
    for (size_t i = 0; i < COUNT_OF(others); i++)
        ck_assert_msg(!move_safety_trusts_release(others[i]), "%s", others[i]);
}
END_TEST

void suite_fill(TCase *tests)
{
    tcase_add_test(tests, only_releases_with_the_swap_and_fuse_fixes_are_trusted);
}
