#include <string.h>

#include "tools/top/layout.h"

#include "tests/unit/suite.h"

enum { MIB_PAGES = 256 };

static struct watch watch;

START_TEST(steps_are_round_and_undo_each_other)
{
    struct status *status = &watch.status;
    static const uint64_t mebibytes[] = { 64, 80, 96, 112, 128, 160 };
    for (size_t i = 1; i < COUNT_OF(mebibytes); i++) {
        status->totals.capacity_pages = mebibytes[i - 1] * MIB_PAGES;
        ck_assert_uint_eq(watch_step_up(status), mebibytes[i] * MIB_PAGES);
        status->totals.capacity_pages = mebibytes[i] * MIB_PAGES;
        ck_assert_uint_eq(watch_step_down(status), mebibytes[i - 1] * MIB_PAGES);
    }
}
END_TEST

START_TEST(steps_stop_at_the_floor_and_leave_max_from_the_resident_size)
{
    struct status *status = &watch.status;
    status->totals.capacity_pages = FLOOR_PAGES;
    ck_assert_uint_eq(watch_step_down(status), FLOOR_PAGES);
    ck_assert_uint_eq(watch_halve(status), FLOOR_PAGES);
    status->totals.capacity_pages = SIZE_UNLIMITED;
    ck_assert_uint_eq(watch_step_up(status), SIZE_UNLIMITED);
    ck_assert_uint_eq(watch_double(status), SIZE_UNLIMITED);
    ck_assert_uint_eq(watch_step_down(status), FLOOR_PAGES);
    status->resident_pages = 100 * MIB_PAGES;
    ck_assert_uint_eq(watch_step_down(status), 96 * MIB_PAGES);
    ck_assert_uint_eq(watch_halve(status), 50 * MIB_PAGES);
}
END_TEST

START_TEST(rates_follow_each_process_when_rows_change_places)
{
    struct status *status = &watch.status;
    status->totals = (struct totals){ .wall_ns = NS_PER_SECOND, .counters.refaults = 300 };
    status->row_count = status->live_processes = 2;
    status->rows[0] = (struct status_row){ .process = 1, .resident_pages = 9, .counters.refaults = 100 };
    status->rows[1] = (struct status_row){ .process = 2, .resident_pages = 5, .counters.refaults = 200 };
    watch_record(&watch);
    status->totals = (struct totals){ .wall_ns = 3 * NS_PER_SECOND, .counters.refaults = 1300 };
    status->totals.counters.stall_ns = NS_PER_SECOND;
    status->rows[1] = (struct status_row){ .process = 2, .resident_pages = 50, .counters.refaults = 1200 };
    watch_record(&watch);
    ck_assert_double_eq(watch_moment(&watch, 1)->rates.faults, 300);
    ck_assert_double_eq(watch_moment(&watch, 0)->rates.faults, 500);
    ck_assert_double_eq(watch_moment(&watch, 0)->rates.stall_percent, 50);
    ck_assert_ptr_null(watch_moment(&watch, 2));
    ck_assert_uint_eq(status->rows[0].process, 2);
    ck_assert_double_eq(watch.row_rates[0].refaults, 500);
    ck_assert_double_eq(watch.row_rates[1].refaults, 0);
}
END_TEST

static struct layout layout;
static unsigned lines_drawn;
static bool footer_is_last;

static void check_line(unsigned row, enum layout_style style, const char *text)
{
    (void)style;
    unsigned characters = 0;
    bool clean = true;
    for (const unsigned char *at = (const unsigned char *)text; *at; at++) {
        characters += (*at & 0xc0) != 0x80;
        clean = clean && *at >= ' ' && (layout.unicode || *at < 0x80);
    }
    ck_assert_msg(row == lines_drawn++ && characters <= layout.width && clean, "row %u: %s", row, text);
    footer_is_last = strcmp(text, "q") == 0;
}

START_TEST(the_screen_fits_any_terminal)
{
    static const unsigned widths[] = { 3, 12, 80, 1000 };
    strcpy(watch.status.command, "a\033[2J\nb");
    watch.status.row_count = watch.status.live_processes = 9;
    for (uint64_t tick = 1; tick < 2 * WATCH_HISTORY; tick++) {
        watch.status.totals =
            (struct totals){ .wall_ns = tick, .capacity_pages = 900, .counters.refaults = tick * tick };
        watch.status.resident_pages = tick;
        watch_record(&watch);
    }
    for (unsigned height = 1; height < 60; height++) {
        layout = (struct layout){ widths[_i], height, height % 2 == 0, check_line };
        lines_drawn = 0;
        layout_draw(&layout, &watch, "q");
        ck_assert_uint_eq(lines_drawn, height);
        ck_assert(footer_is_last || height < 6);
    }
}
END_TEST

void suite_fill(TCase *tests)
{
    tcase_add_test(tests, steps_are_round_and_undo_each_other);
    tcase_add_test(tests, steps_stop_at_the_floor_and_leave_max_from_the_resident_size);
    tcase_add_test(tests, rates_follow_each_process_when_rows_change_places);
    tcase_add_loop_test(tests, the_screen_fits_any_terminal, 0, 4);
}
