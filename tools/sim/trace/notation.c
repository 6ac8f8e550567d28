/* The paper's notation: page names, + and -, parted by white space, with ^N for repeats. */
#include <inttypes.h>
#include <string.h>

#include "tools/sim/trace/census.h"
#include "tools/sim/trace/formats.h"

enum { MAX_TITLE_LINES = 8, LIST_LINES = 5, MAX_SAFE_DIGITS = 19 };

#define MAX_REPEATS ((uint64_t)1000000000)
#define MAX_CAPACITY_PAGES ((uint64_t)1 << 40)

struct notation {
    const struct trace_options *options;
    struct requests *requests;
    uint64_t line;
    uint64_t capacity_pages;
    bool resized;
    uint64_t homeless_line; /* of the first request, if no growth came before it */
    uint64_t last_line;     /* of the last word */
    struct census census;   /* while the trace is a plain list, with one id on each line */
};

static bool is_sign(char c)
{
    return c == '+' || c == '-';
}

static bool line_is_numeric(struct span line)
{
    for (struct span word; word = span_take_word(&line), word.at < word.end && *word.at != '#';)
        if (!span_is_numeric(word))
            return false;
    return true;
}

static bool has_notation(struct span line)
{
    line = span_trim(line);
    return !span_is_comment(line) && (span_starts_with(line, "+") || memchr(line.at, '^', span_bytes(line)));
}

/* A few lines of words above nothing but numbers are a title or a header, as is a usual heading. */
static uint64_t count_title_lines(struct span sample)
{
    uint64_t line_number = 0, title_lines = 0, heading_line = 0, word_lines = 0, number_lines = 0;
    while (sample.at < sample.end && number_lines < 100) {
        struct span line = span_trim(span_take_line(&sample));
        line_number++;
        if (line.at == line.end || span_is_comment(line))
            continue;
        if (has_notation(line))
            return 0;
        if (!word_lines && !number_lines && span_is_heading(line))
            heading_line = line_number;
        if (line_is_numeric(line)) {
            number_lines++;
        } else if (number_lines >= LIST_LINES) {
            break;
        } else if (number_lines || ++word_lines > MAX_TITLE_LINES) {
            return heading_line;
        } else {
            title_lines = line_number;
        }
    }
    return number_lines >= 2 && !heading_line ? title_lines : heading_line;
}

static int skip_title(struct notation *notation, struct input *input, struct error *error)
{
    const struct trace_options *options = notation->options;
    uint64_t lines = options->skip_lines;
    bool guess = !options->skip_given && !options->names;
    if (guess)
        lines = count_title_lines(span_sample(input));
    struct span line = { input->at, input->at };
    int got = 1;
    while (got > 0 && notation->line < lines)
        got = span_read_line(input, &line, &notation->line, error);
    if (guess && lines && got > 0)
        warn_user("line %" PRIu64 " ('%.*s') is taken as a header, and the trace starts below it; "
                  "--skip 0 reads it as pages",
                  lines, SPAN_QUOTED(line));
    notation->line++;
    return got < 0 ? -1 : 0;
}

static int resize(struct notation *notation, char sign, uint64_t pages, struct error *error)
{
    if (notation->homeless_line) {
        notation->line = notation->homeless_line;
        return error_set(error,
                         "a request at capacity 0, before the first '+'; if the line is a title, start "
                         "it with '#' or use --skip");
    }
    if (sign == '-' && pages > notation->capacity_pages)
        return error_set(error, "a shrink below zero: the capacity is %" PRIu64 ", and falls by %" PRIu64,
                         notation->capacity_pages, pages);
    if (sign == '+' && pages > MAX_CAPACITY_PAGES - notation->capacity_pages)
        return error_set(error, "the capacity passes %" PRIu64 " pages, which is the limit",
                         MAX_CAPACITY_PAGES);
    notation->capacity_pages =
        sign == '+' ? notation->capacity_pages + pages : notation->capacity_pages - pages;
    notation->resized = true;
    return requests_value(notation->requests, STEP_RESIZE, notation->capacity_pages, error);
}

static int check_capacity(struct notation *notation, struct span page, struct error *error)
{
    if (notation->capacity_pages)
        return 0;
    if (notation->resized)
        return error_set(error, "'%.*s' is a request at capacity 0; put a '+' before it", SPAN_QUOTED(page));
    if (notation->options->needs_capacity)
        return error_set(
            error,
            "'%.*s' is a request at capacity 0; give a capacity, as in --capacity 1000p, or start "
            "the trace with growths, as in +^1000",
            SPAN_QUOTED(page));
    if (!notation->homeless_line)
        notation->homeless_line = notation->line;
    return 0;
}

static int request(struct notation *notation, struct span page, uint64_t repeats, struct error *error)
{
    if (check_capacity(notation, page, error) || census_add(&notation->census, page, &notation->line, error))
        return -1;
    if (repeats > MAX_REPEATS)
        return error_set(error, "more than %" PRIu64 " repeats of a page, which is the limit", MAX_REPEATS);
    if (repeats && span_request(page, notation->options, notation->requests, error))
        return -1;
    return repeats > 1 ? requests_repeat(notation->requests, repeats - 1, error) : 0;
}

static int take_word(struct notation *notation, struct span word, struct error *error)
{
    struct span page = word;
    uint64_t repeats = 1;
    const char *caret = memchr(word.at, '^', span_bytes(word));
    if (caret) {
        page.end = caret;
        if (caret == word.at || !span_number((struct span){ caret + 1, word.end }, 10, &repeats))
            return error_set(error,
                             "'%.*s' is not a repeat; write one as a^10 or +^3, with a count below 2^64",
                             SPAN_QUOTED(word));
    }
    notation->census.off |= caret || notation->resized || notation->line == notation->last_line;
    notation->last_line = notation->line;
    /* The paper's minus sign, and the dash that a word processor makes of a hyphen. */
    if (span_bytes(page) == 3 && (span_starts_with(page, "\u2212") || span_starts_with(page, "\u2013")))
        return resize(notation, '-', repeats, error);
    if (span_bytes(page) == 1 && is_sign(*page.at))
        return resize(notation, *page.at, repeats, error);
    if (notation->options->names)
        return request(notation, page, repeats, error);
    if (is_sign(*page.at))
        return error_set(error,
                         "'%.*s' is neither a page nor a change of capacity; write %c^3 for three pages, "
                         "and put spaces between words",
                         SPAN_QUOTED(word), *page.at);
    for (const char *c = page.at; c < page.end; c++)
        if (*c == ',' || *c == ';')
            return error_set(error,
                             "'%.*s' holds a '%c'; part pages with white space, or read a table with "
                             "--column",
                             SPAN_QUOTED(word), *c);
    return request(notation, page, repeats, error);
}

static struct span scan_word(struct span rest)
{
    const char *start = rest.at;
    while (rest.at < rest.end && rest.at - start <= MAX_ID_BYTES &&
           (*rest.at > ' ' || (*rest.at != '\n' && !is_blank(*rest.at))))
        rest.at++;
    return (struct span){ start, rest.at };
}

/* Most long traces are one decimal number a line. This takes such lines as take_word would, but faster. */
static int take_plain_lines(struct notation *notation, struct input *input, struct error *error)
{
    if (notation->options->names || !(notation->capacity_pages || notation->homeless_line))
        return 0;
    while (input_waiting(input) > 2 * MAX_ID_BYTES) {
        const char *c = input->at;
        uint64_t id = 0;
        for (; *c >= '0' && *c <= '9' && c - input->at < MAX_SAFE_DIGITS; c++)
            id = id * 10 + (uint64_t)(*c - '0');
        if (*c != '\n' || c == input->at)
            break;
        input->at = c + 1;
        if (requests_id(notation->requests, id, error))
            return -1;
        notation->census.numbers++;
        notation->line++;
    }
    return 0;
}

/* Lines may be of any length, so this goes a word at a time. */
static int read_words(struct notation *notation, struct input *input, struct error *error)
{
    bool in_comment = false;
    while (!input_fill(input, 2 * MAX_ID_BYTES, error)) {
        struct span rest = { input->at, input->end };
        if (rest.at == rest.end)
            return census_end(&notation->census, &notation->line, error);
        if (*rest.at == '\n') {
            input->at++;
            notation->line++;
            in_comment = false;
            if (take_plain_lines(notation, input, error))
                return -1;
        } else if (in_comment || span_is_comment(rest)) {
            in_comment = true;
            input->at++;
        } else if (is_blank(*rest.at)) {
            input->at++;
        } else {
            struct span word = scan_word(rest);
            input->at = word.end;
            if (span_bytes(word) > MAX_ID_BYTES)
                return error_set(error, "a word is longer than %d bytes, which is the limit", MAX_ID_BYTES);
            if (take_word(notation, word, error))
                return -1;
        }
    }
    return -1;
}

int notation_read(struct input *input, const struct trace_options *options, struct requests *requests,
                  struct error *error)
{
    struct notation notation = { .options = options, .requests = requests, .census.off = options->names };
    if (skip_title(&notation, input, error))
        return -1;
    if (read_words(&notation, input, error))
        return error_set(error, "line %" PRIu64 ": %s", notation.line, error->text);
    return 0;
}
