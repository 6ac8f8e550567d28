#include <string.h>

#include "runtime/base/size.h"
#include "tests/unit/suite.h"

struct spelling {
    const char *text;
    uint64_t value;
};

static const struct spelling sizes[] = {
    { "64M", 64 << 20 },
    { "64m", 64 << 20 },
    { "64MB", 64 << 20 },
    { " 64 MiB ", 64 << 20 },
    { "64Mi", 64 << 20 },
    { "64\xc2\xa0M", 64 << 20 },
    { "1.5G", 3 << 29 },
    { ".5k", 512 },
    { "4096p", 1 << 24 },
    { "2 pages", 8192 },
    { "0", 0 },
    { "010", 10 },
    { "67108864", 64 << 20 },
    { "MAX", SIZE_UNLIMITED },
    { "0.1T", 109951162777 },
    { "0.99999999999999999999999999999999999999999999K", 1023 },
    { "9007199254740993", 9007199254740993 },
    { "16777215T", UINT64_MAX - (1ULL << 40) + 1 },
};

static const char *const bad_sizes[] = {
    "",
    " ",
    "M",
    "-1M",
    "+1M",
    "1.M",
    "1.5",
    "1,5G",
    "1e6",
    "0x10",
    "64X",
    "64MM",
    "6 4M",
    "64M 32M",
    "50%",
    "maximum",
    "1.2.3M",
    "nan",
    "16777216T",
    "18446744073709551615",
    "999999999999999999999999999999999999999999999",
};

static const struct spelling durations[] = {
    { "80us", 80000 },    { "80\xc2\xb5s", 80000 }, { "200 ms", 200000000 }, { "1.5s", 1500000000 },
    { "0.3", 300000000 }, { "2min", 120000000000 }, { "1h", 3600000000000 },
};

START_TEST(reads_a_size)
{
    uint64_t bytes;
    struct error error;
    ck_assert_int_eq(size_parse_bytes(sizes[_i].text, &bytes, &error), 0);
    ck_assert_uint_eq(bytes, sizes[_i].value);
}

START_TEST(refuses_a_bad_size_and_quotes_it)
{
    uint64_t pages = 7;
    struct error error;
    ck_assert_int_eq(size_parse_pages(bad_sizes[_i], &pages, &error), -1);
    ck_assert_ptr_nonnull(strstr(error.text, bad_sizes[_i]));
    ck_assert_uint_eq(pages, 7);
}

START_TEST(reads_a_duration)
{
    uint64_t ns;
    struct error error;
    ck_assert_int_eq(duration_parse(durations[_i].text, &ns, &error), 0);
    ck_assert_uint_eq(ns, durations[_i].value);
}

START_TEST(reads_percentages_and_counts)
{
    uint32_t millionths;
    uint64_t count;
    struct error error;
    ck_assert(percent_parse("2.5%", &millionths, &error) == 0 && millionths == 25000);
    ck_assert(percent_parse("100.1%", &millionths, &error) && percent_parse("5", &millionths, &error));
    ck_assert(count_parse("18446744073709551615", &count, &error) == 0 && count == UINT64_MAX);
    ck_assert(count_parse("18446744073709551616", &count, &error) && count_parse("1.0", &count, &error));
    ck_assert(count_parse("-1", &count, &error) && duration_parse("2m", &count, &error));
}

START_TEST(formats_for_people)
{
    const struct spelling cases[] = {
        { "0 B", 0 },           { "1023 B", 1023 },           { "1 MiB", (1 << 20) - 1 },
        { "1.5 GiB", 3 << 29 }, { "16 EiB", UINT64_MAX - 1 }, { "max", SIZE_UNLIMITED }
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct size_text size = size_format_bytes(cases[i].value);
        ck_assert_str_eq(size.text, cases[i].text);
    }
}

START_TEST(a_spelled_size_reads_back_exactly)
{
    const uint64_t cases[] = { 0, 1, 255, 256, 257, 1 << 18, 3 << 17, (1ULL << 52) - 1, SIZE_UNLIMITED };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        uint64_t pages;
        struct error error;
        ck_assert_int_eq(size_parse_pages(size_spell_pages(cases[i]).text, &pages, &error), 0);
        ck_assert_uint_eq(pages, cases[i]);
    }
}

void suite_fill(TCase *tests)
{
    tcase_add_loop_test(tests, reads_a_size, 0, COUNT_OF(sizes));
    tcase_add_loop_test(tests, refuses_a_bad_size_and_quotes_it, 0, COUNT_OF(bad_sizes));
    tcase_add_loop_test(tests, reads_a_duration, 0, COUNT_OF(durations));
    tcase_add_test(tests, reads_percentages_and_counts);
    tcase_add_test(tests, formats_for_people);
    tcase_add_test(tests, a_spelled_size_reads_back_exactly);
}
