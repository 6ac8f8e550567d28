#include <stdlib.h>
#include <string.h>

#include "runtime/base/text.h"
#include "runtime/common/units.h"
#include "tests/unit/suite.h"

#define SAVED(bytes, text)                                                                                   \
    {                                                                                                        \
        bytes, sizeof(bytes) - 1, text                                                                       \
    }

static const struct saved {
    const char *bytes;
    size_t count;
    const char *text;
} files[] = {
    SAVED("", ""),
    SAVED("a", "a"),
    SAVED("a line of plain text\r\nand more\rand\n\r\n", "a line of plain text\nand more\nand\n\n"),
    SAVED("\xef\xbb\xbfx\n\xef\xbb\xbfy\x1a", "x\ny"),
    SAVED("1\xc2\xa0M 2\xe2\x80\xafM 3\xa0M\xe2\x80\x8b", "1 M 2 M 3 M"),
    SAVED("voil\xc3\xa0 caf\xe9 \xf0\x9f\x8c\x8a", "voil\xc3\xa0 caf\xe9 \xf0\x9f\x8c\x8a"),
    SAVED("\xff\xfex\0\r\0\n\0\x3c\xd8\x0a\xdf", "x\n\xf0\x9f\x8c\x8a"),
    SAVED("\xfe\xff\0x\0\xa0\0y", "x y"),
    SAVED("x\0y\0", "xy"),
    SAVED("\0x\0y", "xy"),
    SAVED("\xff\xfe\0\0x\0\0\0", "x"),
    SAVED("\0\0\xfe\xff\0\0\0x", "x"),
    SAVED("\xff\xfex\0\x3c\xd8y\0z", "x\xef\xbf\xbdy\xef\xbf\xbd"),
};

struct drip {
    const char *bytes;
    size_t count, piece;
};

static ssize_t read_drip(void *context, void *buffer, size_t bytes, struct error *error)
{
    (void)error;
    struct drip *drip = context;
    size_t count = min_u64(min_u64(bytes, drip->piece), drip->count);
    memcpy(buffer, drip->bytes, count);
    drip->bytes += count;
    drip->count -= count;
    return (ssize_t)count;
}

START_TEST(decodes_alike_wherever_reads_end)
{
    for (size_t piece = 1; piece < 64; piece++) {
        struct drip drip = { files[_i].bytes, files[_i].count, piece };
        struct text_reader *reader = text_open_source(read_drip, &drip, "drip");
        struct error error;
        char text[100] = "", *block;
        for (ssize_t used = 0, count; (count = text_next_block(reader, &block, &error)) > 0; used += count)
            memcpy(text + used, block, (size_t)count);
        ck_assert_str_eq(text, files[_i].text);
        text_close(reader);
    }
}

START_TEST(gives_every_line_of_a_long_file)
{
    enum { LINES = 50000, LINE_BYTES = 7 };
    char *bytes = must_allocate(LINES, LINE_BYTES), *line;
    struct error error;
    size_t right = 0;
    for (size_t i = 0; i < LINES; i++)
        memcpy(bytes + i * LINE_BYTES, (char[]){ 'h', 'e', 'l', 'l', 'o', '\r', '\n' }, LINE_BYTES);
    struct text_reader *reader = text_open_memory(bytes, LINES * LINE_BYTES - 2, "long");
    while (text_next_line(reader, &line, &error) > 0)
        right += strcmp(line, "hello") == 0;
    ck_assert_uint_eq(right, LINES);
    ck_assert_uint_eq(text_line_number(reader), LINES);
    text_close(reader);
    free(bytes);
}

START_TEST(refuses_an_endless_line_and_binary_data)
{
    const size_t count = 2 * (size_t)TEXT_MAX_LINE_BYTES;
    char *bytes = memset(must_allocate(count, 1), 'x', count), *line;
    struct error error;
    bytes[10] = (char)(_i ? '\0' : 'x');
    struct text_reader *reader = text_open_memory(bytes, count, "odd");
    ck_assert_int_eq(text_next_line(reader, &line, &error), -1);
    ck_assert_ptr_nonnull(
        strstr(error.text, _i ? "odd, line 1: this is binary" : "odd, line 1: a line may be"));
    text_close(reader);
    free(bytes);
}

void suite_fill(TCase *tests)
{
    tcase_add_loop_test(tests, decodes_alike_wherever_reads_end, 0, COUNT_OF(files));
    tcase_add_test(tests, gives_every_line_of_a_long_file);
    tcase_add_loop_test(tests, refuses_an_endless_line_and_binary_data, 0, 2);
}
