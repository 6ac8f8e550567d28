/* The control file, through the governor, on real files but with a clock that the test moves. */
#include <fcntl.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "runtime/capacity/governor.h"
#include "runtime/common/units.h"
#include "tests/unit/suite.h"
#include "tools/sweep/folder.h"

#define MIB ((uint64_t)256)

static char folder[] = "/tmp/memtide-control-XXXXXX";
static struct governor *governor;
static struct governor_reading now;
static struct governor_decision decision;

static void enter_folder(void)
{
    memcpy(strrchr(folder, '-'), "-XXXXXX", sizeof "-XXXXXX");
    ck_assert(mkdtemp(folder) && chdir(folder) == 0 && mkdir("dir", 0700) == 0);
    ck_assert(freopen("warnings", "w", stderr));
}

static void leave_folder(void)
{
    governor_destroy(governor);
    folder_remove(folder);
}

static void start(struct governor_options options)
{
    struct error error;
    governor = governor_create(&options, &error);
    ck_assert_msg(governor && governor_start(governor, &error) == 0, "%s", error.text);
    decision = governor_decide(governor, &now);
}

static void start_at_64m(void)
{
    start((struct governor_options){ .capacity = "64M", .control = "dir/cap" });
    ck_assert_uint_eq(decision.capacity_pages, 64 * MIB);
}

static bool has_news(void)
{
    return poll(&(struct pollfd){ governor_descriptor(governor), POLLIN, 0 }, 1, 0) == 1;
}

/* Asks the governor only when the supervisor would. */
static uint64_t capacity_after(uint64_t seconds)
{
    uint64_t end_ns = now.time_ns + seconds * NS_PER_SECOND;
    while (has_news() || decision.next_time_ns <= end_ns) {
        now.time_ns = has_news() ? now.time_ns : decision.next_time_ns;
        decision = governor_decide(governor, &now);
    }
    now.time_ns = end_ns;
    return decision.capacity_pages;
}

static void put(int descriptor, const char *text)
{
    ck_assert(write(descriptor, text, strlen(text)) == (ssize_t)strlen(text));
}

static void save(const char *path, const char *text)
{
    int descriptor = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0600);
    put(descriptor, text);
    close(descriptor);
}

static int warnings_with(const char *text)
{
    char line[1200];
    int count = 0;
    fflush(stderr);
    FILE *file = fopen("warnings", "r");
    ck_assert_ptr_nonnull(file);
    while (fgets(line, sizeof line, file))
        count += strstr(line, text) != NULL;
    fclose(file);
    return count;
}

static void expect(uint64_t pages)
{
    uint64_t capacity_pages = capacity_after(0);
    ck_assert_uint_eq(capacity_pages, pages);
}

START_TEST(follows_each_way_of_saving_at_once)
{
    start_at_64m();
    save("dir/cap", "16M");
    expect(16 * MIB);
    save("dir/new", "\xef\xbb\xbf# note\r\n\r\n 17 MiB # more\r\n");
    ck_assert_int_eq(rename("dir/new", "dir/cap"), 0);
    expect(17 * MIB);
    unlink("dir/cap");
    expect(17 * MIB);
    save("dir/cap", "");
    expect(17 * MIB);
    save("dir/cap", "18874368");
    expect(18 * MIB);
    ck_assert_int_eq(link("dir/cap", "other"), 0);
    save("other", "max\n");
    expect(SIZE_UNLIMITED);
    ck_assert_int_eq(warnings_with(""), 0);
}

START_TEST(follows_a_directory_that_is_replaced)
{
    start_at_64m();
    ck_assert_int_eq(rename("dir", "old"), 0);
    save("old/cap", "1M\n");
    expect(64 * MIB);
    mkdir("dir", 0700);
    expect(64 * MIB);
    save("dir/cap", "2M\n");
    expect(2 * MIB);
}

/* As Kubernetes updates a ConfigMap. */
START_TEST(follows_links_that_are_pointed_elsewhere)
{
    mkdir("one", 0700);
    mkdir("two", 0700);
    save("one/cap", "1M\n");
    save("two/cap", "2M\n");
    ck_assert(!symlink("../one", "dir/data") && !symlink("data/cap", "dir/cap") &&
              !symlink("../two", "dir/next"));
    start((struct governor_options){ .control = "dir/cap" });
    expect(1 * MIB);
    ck_assert_int_eq(rename("dir/next", "dir/data"), 0);
    expect(2 * MIB);
    save("two/cap", "3M\n");
    expect(3 * MIB);
}

START_TEST(is_not_woken_while_nothing_changes)
{
    start_at_64m();
    int neighbour = open("dir/log", O_WRONLY | O_CREAT, 0600);
    /* Others' files in the directories above may bring news too, so one quiet moment must do. */
    bool was_quiet = false;
    for (int i = 0; i < 1000 && !was_quiet; i++) {
        expect(64 * MIB);
        put(neighbour, "more");
        was_quiet = !has_news();
    }
    close(neighbour);
    ck_assert(was_quiet);
    ck_assert_uint_eq(decision.next_time_ns, UINT64_MAX);
}

START_TEST(waits_for_a_writer_that_pauses)
{
    static const char *const halves[][2] = {
        { "1", "6M" }, { "1677721", "6" }, { "16.", "0M\n" }, { "16", " MiB" }
    };
    start_at_64m();
    if (_i % 2)
        unlink("dir/cap");
    int writer = open("dir/cap", O_WRONLY | O_CREAT | O_TRUNC, 0600);
    put(writer, halves[_i][0]);
    ck_assert(capacity_after(1) == 64 * MIB && warnings_with("") == 0);
    ck_assert(capacity_after(3600) == 64 * MIB && warnings_with(halves[_i][0]) == 1);
    put(writer, halves[_i][1]);
    close(writer);
    expect(16 * MIB);
}

START_TEST(waits_for_the_second_of_two_appends)
{
    start_at_64m();
    save("dir/cap", "1");
    ck_assert(capacity_after(1) == 64 * MIB);
    ck_assert(capacity_after(2) == FLOOR_PAGES && warnings_with("raised to the floor") == 1);
}

START_TEST(follows_a_writer_that_keeps_the_file_open)
{
    struct error error;
    start_at_64m();
    int writer = open("dir/cap", O_WRONLY | O_TRUNC | O_APPEND);
    put(writer, "16777216\n");
    expect(16 * MIB);
    ck_assert_int_eq(governor_set(governor, 9 * MIB, &error), 0);
    expect(9 * MIB);
    ck_assert_int_eq(ftruncate(writer, 0), 0);
    put(writer, "8M");
    expect(8 * MIB);
    close(writer);
}

START_TEST(warns_once_of_nonsense)
{
    start_at_64m();
    for (int i = 0; i < 3; i++) {
        save("dir/cap", "");
        expect(64 * MIB);
        save("dir/cap", "lots\n");
        expect(64 * MIB);
    }
    save("dir/cap", "1M\n2M\n");
    expect(64 * MIB);
    ck_assert(!unlink("dir/cap") && !mkfifo("dir/cap", 0600));
    ck_assert(capacity_after(10) == 64 * MIB);
    ck_assert(warnings_with("'lots'") == 1 && warnings_with("'1M 2M'") == 1 && warnings_with("") == 2);
}

START_TEST(polls_where_inotify_is_not_to_be_had)
{
    struct rlimit files;
    struct error error;
    save("dir/cap", "64M\n");
    governor = governor_create(&(struct governor_options){ .control = "dir/cap" }, &error);
    getrlimit(RLIMIT_NOFILE, &files);
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){ 0, files.rlim_max });
    int started = governor_start(governor, &error);
    setrlimit(RLIMIT_NOFILE, &files);
    ck_assert(started == 0 && governor_descriptor(governor) < 0);
    decision = governor_decide(governor, &now);
    save("dir/cap", "16M\n");
    ck_assert(capacity_after(1) == 16 * MIB);
}

START_TEST(is_a_ceiling_over_a_schedule)
{
    start((struct governor_options){
        .capacity = "32M", .control = "dir/cap", .schedule = "square:16M,64M,2s" });
    expect(16 * MIB);
    ck_assert(capacity_after(1) == 32 * MIB);
    save("dir/cap", "max\n");
    expect(64 * MIB);
    ck_assert(capacity_after(1) == 16 * MIB);
}

void suite_fill(TCase *tests)
{
    tcase_add_checked_fixture(tests, enter_folder, leave_folder);
    tcase_add_test(tests, follows_each_way_of_saving_at_once);
    tcase_add_test(tests, follows_a_directory_that_is_replaced);
    tcase_add_test(tests, follows_links_that_are_pointed_elsewhere);
    tcase_add_test(tests, is_not_woken_while_nothing_changes);
    tcase_add_loop_test(tests, waits_for_a_writer_that_pauses, 0, 4);
    tcase_add_test(tests, waits_for_the_second_of_two_appends);
    tcase_add_test(tests, follows_a_writer_that_keeps_the_file_open);
    tcase_add_test(tests, warns_once_of_nonsense);
    tcase_add_test(tests, polls_where_inotify_is_not_to_be_had);
    tcase_add_test(tests, is_a_ceiling_over_a_schedule);
}
