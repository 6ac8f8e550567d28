#include "tools/sim/trace/ids.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>

#include "runtime/base/size.h"

enum { VOLUME_SHIFT = 48, MAX_EXTENT_PAGES = 1 << 24, PADDED_DIGITS = 8 };

const char *const ids_headings[] = { "page",   "pages",   "page_id", "id",    "ids", "key", "name", "object",
                                     "obj_id", "address", "addr",    "block", "lbn", "lba", NULL };

struct ids ids_start(const struct trace_options *options, struct note *note)
{
    uint64_t page_bytes = options->page_bytes ? options->page_bytes : options->sector_bytes ? PAGE_BYTES : 0;
    return (struct ids){ options, note, options->hex, page_bytes, max_u64(options->sector_bytes, 1) };
}

bool ids_number(struct span id, bool hex, uint64_t *value)
{
    if (!hex && span_number(id, 10, value))
        return true;
    if (span_has_hex_prefix(id))
        return span_number((struct span){ id.at + 2, id.end }, 16, value);
    if (hex)
        return span_number(id, 16, value);
    /* Three zeros could as well be a group of thousands. */
    const char *point = id.end;
    while (point > id.at && point[-1] == '0')
        point--;
    return point > id.at && (point[-1] == '.' || point[-1] == ',') && id.end - point != 3 &&
           span_number((struct span){ id.at, point - 1 }, 10, value);
}

/* As a spreadsheet writes a long number: 4.29327E+11. */
static bool is_rounded(struct span id)
{
    const char *plus = memchr(id.at, '+', span_bytes(id));
    return plus && plus > id.at && (plus[-1] | 0x20) == 'e' &&
           span_is_made_of((struct span){ id.at, plus - 1 }, "0123456789.,") &&
           span_is_made_of((struct span){ plus + 1, id.end }, "0123456789");
}

static void find_base(const struct table *table, size_t column, struct ids_look *look)
{
    size_t numbers = 0, prefixed = 0, lettered = 0, padded = 0, eights = 0, with_digits = 0;
    uint64_t value;
    for (size_t i = 0; i < table->sample_count; i++) {
        struct span id = row_cell(table->sample[i], column);
        if (!ids_number(id, true, &value))
            continue;
        numbers++;
        prefixed += span_has_hex_prefix(id);
        lettered += !span_has_hex_prefix(id) && !span_is_made_of(id, "0123456789");
        with_digits += !span_is_made_of(id, "abcdefABCDEF") || span_bytes(id) >= PADDED_DIGITS;
        eights += span_bytes(id) % PADDED_DIGITS == 0;
        padded += *id.at == '0';
    }
    if (4 * with_digits <= 3 * table->sample_count)
        return;
    look->is_bare = prefixed < numbers && (lettered || (padded && eights == numbers));
    look->is_hex = look->is_bare || prefixed == numbers;
}

struct ids_look ids_look_at(const struct table *table, size_t column)
{
    struct ids_look look = { .largest = 0 };
    uint64_t *values = must_allocate(table->sample_count, sizeof *values), bits = 0;
    size_t count = 0, high = 0;
    find_base(table, column, &look);
    for (size_t i = 0; i < table->sample_count; i++) {
        if (!ids_number(row_cell(table->sample[i], column), look.is_bare, &values[count]))
            continue;
        uint64_t value = values[count];
        for (size_t j = 0; j < count; j++)
            look.share_pages |= values[j] != value && values[j] / PAGE_BYTES == value / PAGE_BYTES;
        look.largest = max_u64(look.largest, value);
        high += value >> 44 == 5 || value >> 40 == 0x7f || value >> 40 == 0xaa || value >> 40 == 0xff;
        bits |= value;
        count++;
    }
    look.alignment = bits & -bits;
    look.is_user_space = 2 * high > table->sample_count;
    free(values);
    return look;
}

int ids_settle(struct ids *ids, struct ids_look look, struct error *error)
{
    if (ids->options->names)
        return 0;
    if (!ids->page_bytes && look.is_hex && look.is_user_space && look.share_pages)
        ids->page_bytes = PAGE_BYTES;
    bool is_near = look.share_pages && look.largest >= 0x10000;
    if (!ids->page_bytes && look.is_hex && is_near && look.alignment >= 4)
        return error_set(error, "its ids look like byte addresses; add --page-size 4K if they are, or "
                                "--page-size 1 if each is a page");
    ids->hex |= ids->page_bytes && look.is_bare;
    return 0;
}

void ids_describe(const struct ids *ids)
{
    if (ids->page_bytes <= 1 && ids->sector_bytes == 1) {
        note_add(ids->note, ids->options->names ? "names of pages" : "pages");
        return;
    }
    if (ids->sector_bytes > 1)
        note_add(ids->note, "sectors of %s", size_format_bytes(ids->sector_bytes).text);
    else
        note_add(ids->note, "%sbyte addresses", ids->hex ? "hexadecimal " : "");
    note_add(ids->note, " in pages of %s", size_format_bytes(ids->page_bytes).text);
}

int ids_request_extent(const struct ids *ids, struct extent extent, struct requests *requests,
                       struct error *error)
{
    const struct trace_options *options = ids->options;
    uint64_t first, last, page_bytes = max_u64(ids->page_bytes, 1);
    if (!extent.length) {
        note_leave_out(ids->note, "of length 0", 1);
        return 0;
    }
    if (__builtin_mul_overflow(extent.start, ids->sector_bytes, &first) ||
        __builtin_add_overflow(first, extent.length - 1, &last))
        return error_set(error, "the extent ends beyond 2^64; check --column and --length");
    if (options->end_address && (first < options->first_address || first >= options->end_address)) {
        note_leave_out(ids->note, "outside --addresses", 1);
        return 0;
    }
    first = page_bytes == PAGE_BYTES ? first / PAGE_BYTES : first / page_bytes;
    last = page_bytes == PAGE_BYTES ? last / PAGE_BYTES : last / page_bytes;
    if (last - first >= MAX_EXTENT_PAGES)
        return error_set(
            error, "an extent of more than %d pages, which is the limit; check --length and --page-size",
            MAX_EXTENT_PAGES);
    if (extent.volume && (last >> VOLUME_SHIFT || extent.volume >> (64 - VOLUME_SHIFT)))
        return error_set(error, "volume %" PRIu64 " or its offset is too large; read the table with --column",
                         extent.volume);
    for (uint64_t i = 0; i <= last - first; i++)
        if (requests_access(requests, extent.volume << VOLUME_SHIFT | (first + i), extent.is_write, error))
            return -1;
    return 0;
}

int ids_request(const struct ids *ids, struct span id, bool is_write, struct requests *requests,
                struct error *error)
{
    uint64_t number;
    bool names = ids->options->names;
    if (!names && ids_number(id, ids->hex, &number))
        return ids->page_bytes
                   ? ids_request_extent(ids, (struct extent){ number, 1, 0, is_write }, requests, error)
                   : requests_access(requests, number, is_write, error);
    if (span_bytes(id) > MAX_ID_BYTES)
        return error_set(error, "a page name is longer than %d bytes, which is the limit", MAX_ID_BYTES);
    for (const char *c = id.at; c < id.end; c++)
        if (iscntrl((unsigned char)*c) && *c != '\t' && *c != '\n')
            return error_set(error, "byte 0x%02x is not text; is the file damaged, or of another format?",
                             *c);
    if (!names && is_rounded(id))
        return error_set(error,
                         "'%.*s' has an exponent, and may be rounded; save the ids in full, or give --names",
                         SPAN_QUOTED(id));
    if (ids->page_bytes > 1 || ids->options->end_address)
        return error_set(error, "'%.*s' is not an address; %s", SPAN_QUOTED(id),
                         ids_number(id, true, &number) ? "add --hex if they are hexadecimal"
                                                       : "mend the line");
    return requests_name(requests, id.at, span_bytes(id), is_write, error);
}
