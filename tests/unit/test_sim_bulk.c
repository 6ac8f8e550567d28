#include <string.h>

#include "runtime/common/units.h"
#include "tests/unit/suite.h"
#include "tools/sim/bulk.h"

START_TEST(contents_stay_and_new_bytes_are_zero_at_every_size)
{
    static const size_t sizes[] = { 100, 5000, 1 << 20, 1200000, 5 << 20, 1100000, 2 << 20, 300, 3 << 20 };
    char *block = NULL;
    size_t bytes = 0;
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        block = bulk_must_reallocate(block, bytes, sizes[i]);
        size_t at = 0;
        while (at < sizes[i] && block[at] == (at < bytes))
            at++;
        ck_assert_uint_eq(at, sizes[i]);
        bytes = sizes[i];
        memset(block, 1, bytes);
    }
    ck_assert_ptr_null(bulk_reallocate(block, bytes, SIZE_MAX));
    ck_assert_ptr_null(bulk_reallocate(block, bytes, 0));
}
END_TEST

void suite_fill(TCase *tests)
{
    tcase_add_test(tests, contents_stay_and_new_bytes_are_zero_at_every_size);
}
