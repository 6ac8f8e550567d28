#include "runtime/base/size.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

__extension__ typedef unsigned __int128 wide;

struct unit {
    const char *names; /* parted by '|'; case is ignored */
    uint64_t factor;
};

static const struct unit size_units[] = {
    { "|b|byte|bytes", 1 },
    { "p|page|pages", PAGE_BYTES },
    { "k|kb|ki|kib", 1ULL << 10 },
    { "m|mb|mi|mib", 1ULL << 20 },
    { "g|gb|gi|gib", 1ULL << 30 },
    { "t|tb|ti|tib", 1ULL << 40 },
    { NULL, 0 },
};

static const struct unit duration_units[] = {
    { "ns", 1 },
    { "us|\xc2\xb5s|\xce\xbcs", NS_PER_US },
    { "ms", NS_PER_MS },
    { "|s|sec|secs|second|seconds", NS_PER_SECOND },
    { "min|mins|minute|minutes", 60 * NS_PER_SECOND },
    { "h|hour|hours", 3600 * NS_PER_SECOND },
    { NULL, 0 },
};

static const struct unit percent_units[] = { { "%", 10000 }, { NULL, 0 } };
static const struct unit count_units[] = { { "", 1 }, { NULL, 0 } };

enum reading { READ_WHOLE, READ_WITH_FRACTION, READ_MALFORMED, READ_TOO_LARGE };

/* A no-break space comes along when a size is pasted from a page. */
static const char *skip_space(const char *text)
{
    for (;;)
        if (isspace((unsigned char)*text))
            text++;
        else if (text[0] == '\xc2' && text[1] == '\xa0')
            text += 2;
        else
            return text;
}

static bool is_one_of(const char *text, const char *names)
{
    for (;; names++) {
        size_t length = strcspn(names, "|");
        if (strncasecmp(text, names, length) == 0 && !*skip_space(text + length))
            return true;
        names += length;
        if (!*names)
            return false;
    }
}

/* floor(number * factor), exactly: the fraction is folded in from its last digit. */
static enum reading read_quantity(const char *text, const struct unit *units, uint64_t *value,
                                  uint64_t *factor)
{
    static const char digits[] = "0123456789";
    const char *whole = skip_space(text), *point = whole + strspn(whole, digits);
    const char *fraction = point + (*point == '.'), *end = fraction + strspn(fraction, digits);
    while (units->names && !is_one_of(skip_space(end), units->names))
        units++;
    if (!units->names || (end == fraction && (point == whole || fraction != point)))
        return READ_MALFORMED;
    wide sum = 0, part = 0;
    for (; whole < point && sum < UINT64_MAX; whole++)
        sum = sum * 10 + (wide)(*whole - '0') * units->factor;
    for (const char *digit = end; digit > fraction; digit--)
        part = (part + (wide)(digit[-1] - '0') * units->factor) / 10;
    if (sum + part >= UINT64_MAX)
        return READ_TOO_LARGE;
    *value = (uint64_t)(sum + part);
    *factor = units->factor;
    return fraction + strspn(fraction, "0") < end ? READ_WITH_FRACTION : READ_WHOLE;
}

int size_parse_bytes(const char *text, uint64_t *bytes, struct error *error)
{
    uint64_t value = SIZE_UNLIMITED, factor = 1;
    enum reading reading =
        is_one_of(skip_space(text), "max") ? READ_WHOLE : read_quantity(text, size_units, &value, &factor);
    if (reading == READ_TOO_LARGE)
        return error_set(error, "the size '%.80s' is too large; write max for no limit", text);
    if (reading == READ_MALFORMED || (reading == READ_WITH_FRACTION && factor == 1))
        return error_set(error, "'%.80s' is not a size; write it like 64M, 1.5G, 4096p or max", text);
    *bytes = value;
    return 0;
}

int size_parse_pages(const char *text, uint64_t *pages, struct error *error)
{
    uint64_t bytes;
    if (size_parse_bytes(text, &bytes, error) < 0)
        return -1;
    *pages = bytes == SIZE_UNLIMITED ? SIZE_UNLIMITED : bytes / PAGE_BYTES;
    return 0;
}

int duration_parse(const char *text, uint64_t *ns, struct error *error)
{
    uint64_t factor;
    enum reading reading = read_quantity(text, duration_units, ns, &factor);
    if (reading == READ_TOO_LARGE)
        return error_set(error, "the time '%.80s' is too long; the limit is 500 years", text);
    if (reading == READ_MALFORMED)
        return error_set(error, "'%.80s' is not a time; write it like 80us, 200ms, 1.5s or 2min", text);
    return 0;
}

int percent_parse(const char *text, uint32_t *millionths, struct error *error)
{
    uint64_t value, factor;
    if (read_quantity(text, percent_units, &value, &factor) >= READ_MALFORMED || value > 1000000)
        return error_set(error, "'%.80s' is not a percentage from 0 to 100; write it like 75%% or 2.5%%",
                         text);
    *millionths = (uint32_t)value;
    return 0;
}

int count_parse(const char *text, uint64_t *count, struct error *error)
{
    uint64_t value = UINT64_MAX, factor;
    /* read_quantity keeps the largest value for `max`, but it is a fair seed. */
    enum reading reading = is_one_of(skip_space(text), "18446744073709551615")
                               ? READ_WHOLE
                               : read_quantity(text, count_units, &value, &factor);
    if (reading == READ_TOO_LARGE)
        return error_set(error, "the number '%.80s' is too large; it must fit in 64 bits", text);
    if (reading != READ_WHOLE || strchr(text, '.'))
        return error_set(error, "'%.80s' is not a whole number; write it in digits, like 1000", text);
    *count = value;
    return 0;
}

struct size_text size_format_bytes(uint64_t bytes)
{
    static const char *const names[] = { "B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB" };
    struct size_text size = { "max" };
    if (bytes == SIZE_UNLIMITED)
        return size;
    unsigned unit = 0;
    wide tenths = (wide)bytes * 10;
    while (tenths >= 10240) {
        unit++;
        tenths = (((wide)bytes * 20 >> 10 * unit) + 1) / 2;
    }
    unsigned whole = (unsigned)(tenths / 10), tenth = (unsigned)(tenths % 10);
    if (tenth)
        snprintf(size.text, sizeof size.text, "%u.%u %s", whole, tenth, names[unit]);
    else
        snprintf(size.text, sizeof size.text, "%u %s", whole, names[unit]);
    return size;
}

struct size_text size_format_pages(uint64_t pages)
{
    return size_format_bytes(pages > SIZE_UNLIMITED / PAGE_BYTES ? SIZE_UNLIMITED : pages * PAGE_BYTES);
}

struct size_text size_spell_pages(uint64_t pages)
{
    const uint64_t mebibyte_pages = (1 << 20) / PAGE_BYTES, gibibyte_pages = mebibyte_pages << 10;
    struct size_text size = { "max" };
    if (pages > SIZE_UNLIMITED / PAGE_BYTES)
        return size;
    if (pages && pages % gibibyte_pages == 0)
        snprintf(size.text, sizeof size.text, "%" PRIu64 "G", pages / gibibyte_pages);
    else if (pages && pages % mebibyte_pages == 0)
        snprintf(size.text, sizeof size.text, "%" PRIu64 "M", pages / mebibyte_pages);
    else
        snprintf(size.text, sizeof size.text, "%" PRIu64 "p", pages);
    return size;
}
