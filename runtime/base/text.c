#include "runtime/base/text.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    RAW_BYTES = 1 << 16,
    DECODED_BYTES = 2 * RAW_BYTES, /* UTF-16 grows by half at most */
    LONGEST_CHARACTER_BYTES = 4,
    REPLACEMENT_CHARACTER = 0xfffd,
};

struct text_reader {
    text_source *source;
    void *context;
    const char *name;
    int descriptor;     /* of text_open, or -1 */
    const char *memory; /* of text_open_memory: what is left */
    size_t memory_bytes;

    unsigned unit_bytes; /* 1, 2 or 4; 0 until the encoding is known */
    bool big_endian;
    bool after_return;
    bool source_ended;
    uint64_t line_number;

    unsigned char *raw; /* raw[0..raw_count) is read and not yet decoded */
    size_t raw_count;
    char *text; /* text[start..end) is decoded and not yet returned */
    size_t start, end, text_room;
};

struct text_reader *text_open_source(text_source *source, void *context, const char *name)
{
    struct text_reader *reader = must_allocate(1, sizeof *reader);
    *reader = (struct text_reader){ .source = source, .context = context, .name = name, .descriptor = -1 };
    reader->raw = must_reallocate(NULL, RAW_BYTES, 1);
    return reader;
}

static ssize_t read_file(void *context, void *buffer, size_t bytes, struct error *error)
{
    const struct text_reader *reader = context;
    ssize_t count = TEMP_FAILURE_RETRY(read(reader->descriptor, buffer, bytes));
    return count < 0 ? error_set(error, "cannot read %s: %s", reader->name, strerror(errno)) : count;
}

struct text_reader *text_open(const char *path, struct error *error)
{
    int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    if (descriptor < 0) {
        error_format(error, "cannot open %s: %s", path, strerror(errno));
        return NULL;
    }
    struct text_reader *reader = text_open_source(read_file, NULL, path);
    reader->context = reader;
    reader->descriptor = descriptor;
    return reader;
}

static ssize_t read_memory(void *context, void *buffer, size_t bytes, struct error *error)
{
    (void)error;
    struct text_reader *reader = context;
    size_t count = bytes < reader->memory_bytes ? bytes : reader->memory_bytes;
    memcpy(buffer, reader->memory, count);
    reader->memory += count;
    reader->memory_bytes -= count;
    return (ssize_t)count;
}

struct text_reader *text_open_memory(const void *bytes, size_t count, const char *name)
{
    struct text_reader *reader = text_open_source(read_memory, NULL, name);
    reader->context = reader;
    reader->memory = bytes;
    reader->memory_bytes = count;
    return reader;
}

void text_close(struct text_reader *reader)
{
    if (!reader)
        return;
    if (reader->descriptor >= 0)
        close(reader->descriptor);
    free(reader->raw);
    free(reader->text);
    free(reader);
}

/* Without a mark, the zero bytes of the first characters tell: every format read here begins in ASCII. */
static void detect_encoding(struct text_reader *reader)
{
    unsigned char head[4] = { 1, 1, 1, 1 };
    memcpy(head, reader->raw, reader->raw_count < sizeof head ? reader->raw_count : sizeof head);
    bool little = (head[0] == 0xff && head[1] == 0xfe) || (head[0] && !head[1]);
    bool big = (head[0] == 0xfe && head[1] == 0xff) || (!head[0] && head[1]);
    bool big_32 = !head[0] && !head[1] && head[3];
    reader->big_endian = big || big_32;
    reader->unit_bytes = big_32 || (little && !head[2] && !head[3]) ? 4 : little || big ? 2 : 1;
}

static char *put_utf8(char *out, uint32_t code)
{
    static const unsigned char lead[] = { 0, 0xc0, 0xe0, 0xf0 };
    int tail = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    *out++ = (char)(lead[tail] | code >> 6 * tail);
    while (tail--)
        *out++ = (char)(0x80 | (code >> 6 * tail & 0x3f));
    return out;
}

static char *put_character(struct text_reader *reader, char *out, uint32_t code)
{
    bool ends_crlf = reader->after_return && code == '\n';
    reader->after_return = code == '\r';
    /* 0x1a is the end-of-file mark that DOS tools append. */
    if (ends_crlf || code == 0xfeff || code == 0x2060 || code == 0x1a || (code >= 0x200b && code <= 0x200f))
        return out;
    if (code == '\r' || code == 0x85 || code == 0x2028 || code == 0x2029)
        code = '\n';
    else if (code == 0xa0 || code == 0x202f || code == 0x3000 || (code >= 0x2000 && code <= 0x200a))
        code = ' ';
    return put_utf8(out, code);
}

/* The length of the well-formed sequence at `in`, or 0. */
static size_t take_utf8(const unsigned char *in, size_t left, uint32_t *code)
{
    static const uint32_t smallest[] = { 0, 0, 0x80, 0x800, 0x10000 };
    size_t length = *in < 0x80 ? 1 : *in < 0xc0 ? 0 : *in < 0xe0 ? 2 : *in < 0xf0 ? 3 : *in < 0xf5 ? 4 : 0;
    if (length == 0 || length > left)
        return 0;
    *code = length == 1 ? *in : *in & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((in[i] & 0xc0) != 0x80)
            return 0;
        *code = *code << 6 | (in[i] & 0x3fU);
    }
    return *code >= smallest[length] ? length : 0;
}

/* True if the eight bytes are ASCII, and none is '\r' or 0x1a. */
static bool is_plain(uint64_t word)
{
    const uint64_t ones = 0x0101010101010101;
    return !((word | ((word ^ ones * '\r') - ones) | ((word ^ ones * 0x1a) - ones)) & ones * 0x80);
}

/* Each decoder takes the characters that begin before raw[limit], and returns how many bytes that was. */
static size_t decode_narrow(struct text_reader *reader, size_t limit)
{
    const unsigned char *raw = reader->raw;
    char *out = reader->text + reader->end;
    size_t at = 0;
    while (at < limit) {
        uint64_t word;
        while (!reader->after_return && at + sizeof word < limit &&
               (memcpy(&word, raw + at, sizeof word), is_plain(word))) {
            out = mempcpy(out, &word, sizeof word);
            at += sizeof word;
        }
        uint32_t code;
        size_t length = take_utf8(raw + at, reader->raw_count - at, &code);
        if (length) {
            out = put_character(reader, out, code);
            at += length;
        } else {
            /* 0xa0 is the no-break space of the Latin and Windows code pages. */
            *out++ = (char)(raw[at] == 0xa0 ? ' ' : raw[at]);
            reader->after_return = false;
            at++;
        }
    }
    reader->end = (size_t)(out - reader->text);
    return at;
}

static uint32_t unit_at(const struct text_reader *reader, size_t at)
{
    if (at + reader->unit_bytes > reader->raw_count)
        return REPLACEMENT_CHARACTER;
    uint32_t unit = 0;
    for (unsigned i = 0; i < reader->unit_bytes; i++)
        unit = unit << 8 | reader->raw[at + (reader->big_endian ? i : reader->unit_bytes - 1 - i)];
    return unit;
}

static size_t decode_wide(struct text_reader *reader, size_t limit)
{
    char *out = reader->text + reader->end;
    size_t at = 0;
    while (at < limit) {
        uint32_t code = unit_at(reader, at);
        at += reader->unit_bytes;
        if (code >> 10 == 0xd800 >> 10 && unit_at(reader, at) >> 10 == 0xdc00 >> 10) {
            code = 0x10000 + ((code & 0x3ff) << 10 | (unit_at(reader, at) & 0x3ff));
            at += reader->unit_bytes;
        }
        bool valid = code <= 0x10ffff && code >> 11 != 0xd800 >> 11;
        out = put_character(reader, out, valid ? code : REPLACEMENT_CHARACTER);
    }
    reader->end = (size_t)(out - reader->text);
    return at < reader->raw_count ? at : reader->raw_count;
}

static void make_room(struct text_reader *reader)
{
    size_t kept = reader->end - reader->start;
    if (reader->start)
        memmove(reader->text, reader->text + reader->start, kept);
    reader->start = 0;
    reader->end = kept;
    if (reader->text_room <= kept + DECODED_BYTES) {
        reader->text_room = 2 * kept + DECODED_BYTES + 1;
        reader->text = must_reallocate(reader->text, reader->text_room, 1);
    }
}

/* Reads once. The last few bytes wait for the next read, since they may be part of a character. */
static int refill(struct text_reader *reader, struct error *error)
{
    ssize_t count = reader->source(reader->context, reader->raw + reader->raw_count,
                                   RAW_BYTES - reader->raw_count, error);
    if (count < 0)
        return -1;
    reader->raw_count += (size_t)count;
    reader->source_ended = count == 0;
    make_room(reader);
    size_t held_back = reader->source_ended ? 0 : LONGEST_CHARACTER_BYTES - 1;
    if (reader->raw_count <= held_back)
        return 0;
    if (!reader->unit_bytes)
        detect_encoding(reader);
    size_t limit = reader->raw_count - held_back;
    size_t used = reader->unit_bytes == 1 ? decode_narrow(reader, limit) : decode_wide(reader, limit);
    reader->raw_count -= used;
    memmove(reader->raw, reader->raw + used, reader->raw_count);
    return 0;
}

ssize_t text_next_block(struct text_reader *reader, char **block, struct error *error)
{
    while (reader->start == reader->end && !reader->source_ended)
        if (refill(reader, error) < 0)
            return -1;
    size_t count = reader->end - reader->start;
    *block = reader->text + reader->start;
    reader->start = reader->end;
    return (ssize_t)count;
}

int text_next_line(struct text_reader *reader, char **line, struct error *error)
{
    size_t length = 0;
    for (;;) {
        size_t held = reader->end - reader->start;
        const char *end = held ? memchr(reader->text + reader->start + length, '\n', held - length) : NULL;
        length = end ? (size_t)(end - reader->text) - reader->start : held;
        if (end || reader->source_ended || length > TEXT_MAX_LINE_BYTES)
            break;
        if (refill(reader, error) < 0)
            return -1;
    }
    if (reader->start == reader->end)
        return 0;
    *line = reader->text + reader->start;
    reader->line_number++;
    if (memchr(*line, 0, length))
        return error_set(error, "%s, line %" PRIu64 ": this is binary data; give a plain text file",
                         reader->name, reader->line_number);
    if (length > TEXT_MAX_LINE_BYTES)
        return error_set(error, "%s, line %" PRIu64 ": a line may be 1 MiB long at most; break it up",
                         reader->name, reader->line_number);
    (*line)[length] = '\0';
    reader->start += length + (reader->start + length < reader->end);
    return 1;
}

uint64_t text_line_number(const struct text_reader *reader)
{
    return reader->line_number;
}

char *text_trim(char *text)
{
    while (isspace((unsigned char)*text))
        text++;
    for (size_t length = strlen(text); length && isspace((unsigned char)text[length - 1]); length--)
        text[length - 1] = '\0';
    return text;
}

char *text_strip_comment(char *line)
{
    *strchrnul(line, '#') = '\0';
    return text_trim(line);
}

char *text_format(const char *format, ...)
{
    va_list arguments;
    char *text;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (length < 0)
        exit(fail("out of memory"));
    return text;
}
