/* The paper's notation: page names, + and -, parted by white space, with ^N for repeats. A list of
 * numbers is that too, as are LIRS's traces, and with commas a textbook's reference string. */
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
    struct ids ids;
    bool is_list; /* commas and brackets part words too */
    bool has_wide_lines;
    bool has_marks;      /* a '*' alone on a line is no page */
    bool has_hash_names; /* "#red" alone on a line is one */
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

static bool parts_list(char c)
{
    return c && strchr(",;[](){}\"'", c);
}

static bool line_is_numeric(struct span line, bool is_list)
{
    if (span_equals(line, span_of("*")) || (is_list && span_is_made_of(line, "0123456789,;[](){}\"' \t")))
        return true;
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
static uint64_t count_title_lines(struct span sample, bool is_list)
{
    uint64_t line_number = 0, title_lines = 0, heading_line = 0, word_lines = 0, number_lines = 0;
    while (sample.at < sample.end && number_lines < 100) {
        struct span line = span_trim(span_take_line(&sample));
        line_number++;
        if (line.at == line.end || span_is_comment(line))
            continue;
        if (has_notation(line))
            return 0;
        if (!word_lines && !number_lines && span_is_among(line, ids_headings))
            heading_line = line_number;
        if (line_is_numeric(line, is_list)) {
            number_lines++;
        } else if (number_lines >= LIST_LINES) {
            break;
        } else if (number_lines || ++word_lines > MAX_TITLE_LINES) {
            return heading_line;
        } else {
            title_lines = line_number;
        }
    }
    return number_lines >= (is_list ? 1U : 2U) && !heading_line ? title_lines : heading_line;
}

static int skip_title(struct notation *notation, struct input *input, struct error *error)
{
    const struct trace_options *options = notation->options;
    bool guess = !options->skip_given && !options->names;
    uint64_t lines = guess ? count_title_lines(input_sample(input), notation->is_list) : 0;
    struct span line;
    for (uint64_t i = 0; i < lines; i++) {
        if (input_read_line(input, &line, error) < 0)
            return -1;
        note_leave_out(notation->ids.note, "of titles", span_bytes(span_trim(line)) > 0);
    }
    if (lines)
        note_add(notation->ids.note,
                 "line %" PRIu64 " ('%.*s') is taken as a header, which --skip 0 would read as pages; ",
                 lines, SPAN_QUOTED(line));
    notation->line = input->lines + 1;
    return 0;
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
    if (repeats && ids_request(&notation->ids, page, false, notation->requests, error))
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
    /* LIRS's traces mark their phases so. */
    if (span_equals(word, span_of("*")) && notation->has_marks && !notation->census.off &&
        !notation->census.words && !notation->is_list && notation->line != notation->last_line) {
        note_leave_out(notation->ids.note, "with a '*' alone", 1);
        return 0;
    }
    notation->has_wide_lines |= notation->line == notation->last_line;
    notation->census.off |= caret || notation->resized || (notation->has_wide_lines && !notation->is_list);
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
            return error_set(
                error,
                "'%.*s' holds a '%c'; part pages with white space, or add --format list, or read a "
                "table with --column",
                SPAN_QUOTED(word), *c);
    return request(notation, page, repeats, error);
}

static struct span scan_word(struct span rest, bool is_list)
{
    const char *start = rest.at;
    while (rest.at < rest.end && rest.at - start <= MAX_ID_BYTES &&
           (*rest.at > ' ' || (*rest.at != '\n' && !is_blank(*rest.at))))
        rest.at++;
    for (const char *c = start; is_list && c < rest.at; c++)
        if (parts_list(*c))
            rest.at = c;
    return (struct span){ start, rest.at };
}

static bool is_hash_name(struct span line)
{
    line = span_trim(line);
    return span_starts_with(line, "#") && !span_is_made_of(line, "#-=") &&
           span_equals(scan_word(line, false), line);
}

/* Such lines above all the others are more likely comments. */
static bool has_hash_names(const struct survey *survey)
{
    bool has_plain = false;
    for (const struct survey_line *line = survey->lines; line < survey->lines + survey->count; line++) {
        if (has_plain && is_hash_name(line->text))
            return true;
        has_plain |= !span_is_comment(span_trim(line->text));
    }
    return !has_plain;
}

static bool starts_comment(const struct notation *notation, struct span rest)
{
    if ((*rest.at != '#' && *rest.at != '/' && *rest.at != '`') || !span_is_comment(rest))
        return false;
    return !notation->has_hash_names || notation->line == notation->last_line ||
           !is_hash_name(span_take_line(&rest));
}

/* Most long traces are one decimal number a line. This takes such lines as take_word would, but faster. */
static int take_plain_lines(struct notation *notation, struct input *input, struct error *error)
{
    if (notation->options->names || notation->ids.page_bytes || notation->ids.hex ||
        !(notation->capacity_pages || notation->homeless_line))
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
        } else if (in_comment || starts_comment(notation, rest)) {
            if (!in_comment && notation->line != notation->last_line)
                note_leave_out(notation->ids.note, "of comment", 1);
            in_comment = true;
            input->at++;
        } else if (is_blank(*rest.at) || (notation->is_list && parts_list(*rest.at))) {
            input->at++;
        } else {
            struct span word = scan_word(rest, notation->is_list);
            input->at = word.end;
            if (span_bytes(word) > MAX_ID_BYTES)
                return error_set(error, "a word is longer than %d bytes, which is the limit", MAX_ID_BYTES);
            if (take_word(notation, word, error))
                return -1;
        }
    }
    return -1;
}

static int settle_ids(struct notation *notation, const struct table *table, struct error *error)
{
    struct ids *ids = &notation->ids;
    if ((table->model->filled == 1 || ids->page_bytes) && ids_settle(ids, ids_look_at(table, 0), error))
        return -1;
    if (ids->options->end_address && !ids->page_bytes)
        return error_set(error,
                         "--addresses does not apply to pages; add --page-size 4K if the ids are addresses");
    return 0;
}

int notation_read(struct reading *reading, struct error *error)
{
    const struct trace_options *options = reading->options;
    struct note *note = &reading->note;
    struct notation notation = { options, reading->requests, ids_start(options, note),
                                 reading->format == FORMAT_LIST, .census.off = options->names };
    notation.has_marks = row_values(reading->table.model) > 0;
    notation.has_hash_names = options->names && has_hash_names(&reading->table.survey);
    if (notation.has_hash_names)
        note_add(note, "a line that is one word is a page even after '#'; ");
    if (settle_ids(&notation, &reading->table, error) || skip_title(&notation, reading->input, error))
        return -1;
    if (read_words(&notation, reading->input, error))
        return error_set(error, "line %" PRIu64 ": %s", notation.line, error->text);
    /* The notation, and a plain list of pages, leave nothing to guess. */
    bool is_wrapped = notation.has_wide_lines && !notation.resized && reading->table.sample_count > 1;
    if (*note->text || notation.is_list || notation.ids.page_bytes || is_wrapped) {
        note_add(note, "read %s, as ", notation.is_list ? "from comma to comma" : "word by word");
        ids_describe(&notation.ids);
    }
    return 0;
}
