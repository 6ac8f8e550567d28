/* The supervisor's side of the sample ring. Real stacks are in tests/system/test_stacks.py. */
#include <fcntl.h>

#include "runtime/stacks/unwinder.h"
#include "tests/unit/suite.h"

enum { PROCESS = 7 };

static struct log_writer *writer;
static struct unwinder *unwinder;
static struct sample_area area;

static void set_up(void)
{
    struct error error;
    struct log_run run = { .command = "test", .policy = "lru", .store = "ram" };
    writer = log_writer_open(open("/dev/null", O_WRONLY), &run, &error);
    unwinder = unwinder_create(writer, true, &error);
    ck_assert_msg(writer && unwinder, "%s", error.text);
    area.head = area.tail = 0;
    unwinder_begin(unwinder, &(struct log_process){ .process = PROCESS }, &area);
}

static void tear_down(void)
{
    unwinder_destroy(unwinder);
    log_writer_close(writer);
}

static struct sample_record *add_sample(uint32_t sample, uint64_t pc, uint32_t stack_bytes)
{
    struct sample_record *record = (struct sample_record *)(area.ring + area.head % SAMPLE_RING_BYTES);
    *record = (struct sample_record){ (uint32_t)(sizeof *record + sizeof(struct sample_stack)) + stack_bytes,
                                      sample, SAMPLE_STACK };
    *(struct sample_stack *)(record + 1) = (struct sample_stack){ .pc = pc };
    area.head += record->bytes;
    return record;
}

static uint32_t stack_of(uint32_t process, uint32_t sample)
{
    struct event event = { .kind = EVENT_REFAULT, .process = process, .stack = sample };
    unwinder_follow(unwinder, &event);
    return event.stack;
}

START_TEST(equal_stacks_share_a_number_all_round_the_ring)
{
    for (uint32_t sample = 1; sample < 100; sample++) {
        add_sample(sample, 0x1000 + (sample - 1) % 3, 100000);
        ck_assert_uint_eq(stack_of(PROCESS, sample), (sample - 1) % 3 + 1);
        ck_assert_uint_eq(area.tail, area.head);
    }
    ck_assert_uint_gt(area.head, 2 * SAMPLE_RING_BYTES);
}
END_TEST

START_TEST(a_skipped_sample_is_freed_and_never_mistaken_for_another)
{
    add_sample(1, 0x1000, 64);
    add_sample(2, 0x2000, 64);
    uint64_t third = area.head;
    add_sample(3, 0x3000, 64);
    ck_assert_uint_eq(stack_of(PROCESS, 2), 1);
    ck_assert_uint_eq(area.tail, third);
    ck_assert_uint_eq(stack_of(PROCESS, 1), 0);
    ck_assert_uint_eq(stack_of(PROCESS + 1, 3), 0);
    ck_assert_uint_eq(stack_of(PROCESS, 3), 2);
}
END_TEST

START_TEST(a_damaged_record_does_not_keep_the_pager_waiting)
{
    static const uint32_t lengths[] = { 0, 8, 16, 13, SAMPLE_RING_BYTES, UINT32_MAX };
    add_sample(1, 0x1000, 64)->bytes = lengths[_i];
    add_sample(2, 0x1000, 64);
    ck_assert_uint_eq(stack_of(PROCESS, 1), 0);
    stack_of(PROCESS, 2);
    ck_assert_uint_eq(area.tail, area.head);
    add_sample(3, 0x1000, 64);
    ck_assert_uint_eq(stack_of(PROCESS, 3), 1);
}
END_TEST

void suite_fill(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, equal_stacks_share_a_number_all_round_the_ring);
    tcase_add_test(tests, a_skipped_sample_is_freed_and_never_mistaken_for_another);
    tcase_add_loop_test(tests, a_damaged_record_does_not_keep_the_pager_waiting, 0, 6);
}
