/* Users' text and figures, as they reach a terminal, a spreadsheet and JSON. */
#include <stdlib.h>

#include "runtime/base/escape.h"
#include "runtime/base/figure.h"
#include "runtime/common/units.h"
#include "tests/unit/suite.h"

START_TEST(terminals_get_no_controls_and_whole_characters)
{
    static const char *const cases[][2] = {
        { "a\033[2J\r\177", "a?[2J??" },     { "\302\233 \233", "? ?" },
        { "\300\200\355\240\200", "?????" }, { "é日本\360\237\214\212", "é日本\360\237\214\212" },
        { "cut \346\227", "cut ??" },        { "12345678", "12345678" },
        { "1234é6789", "1234é..." },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char *text = escape_terminal(cases[i][0], 8);
        ck_assert_str_eq(text, cases[i][1]);
        free(text);
    }
}
END_TEST

START_TEST(spreadsheets_get_no_formulas)
{
    static const char *const cases[][2] = {
        { "", "" },
        { "a-b", "a-b" },
        { "-1", "'-1" },
        { " @x", "' @x" },
        { "=\"a\",b", "\"'=\"\"a\"\",b\"" },
        { "a;=b", "\"a;=b\"" },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char text[32] = "";
        FILE *stream = fmemopen(text, sizeof text, "w");
        escape_csv(cases[i][0], stream);
        fclose(stream);
        ck_assert_str_eq(text, cases[i][1]);
    }
}
END_TEST

START_TEST(json_takes_any_bytes)
{
    json_t *string = escape_json("\n\377é\364\220\200\200");
    ck_assert_str_eq(json_string_value(string), "\n?é????");
    json_decref(string);
}
END_TEST

START_TEST(figures_round_without_gaining_a_digit)
{
    static const struct {
        uint64_t number;
        const char *count, *duration;
    } cases[] = {
        { 0, "0", "0 s" },
        { 999, "999", "999 ns" },
        { 9996, "9,996", "10.0 us" },
        { 999700, "999,700", "1.00 ms" },
        { UINT64_MAX, "18,446,744,073,709,551,615", "18446744074 s" },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct figure_text count = count_format(cases[i].number), duration = duration_format(cases[i].number);
        ck_assert_str_eq(count.text, cases[i].count);
        ck_assert_str_eq(duration.text, cases[i].duration);
    }
}
END_TEST

void suite_fill(TCase *tests)
{
    tcase_add_test(tests, terminals_get_no_controls_and_whole_characters);
    tcase_add_test(tests, spreadsheets_get_no_formulas);
    tcase_add_test(tests, json_takes_any_bytes);
    tcase_add_test(tests, figures_round_without_gaining_a_digit);
}
