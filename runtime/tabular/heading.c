#include "runtime/tabular/heading.h"

#include <ctype.h>
#include <string.h>

#include "runtime/common/units.h"

struct unit {
    const char *words;
    long double size;
};

static bool is_letter(char c)
{
    return isalpha((unsigned char)c);
}

static bool is_boundary(const char *heading, const char *at)
{
    return at == heading || !is_letter(at[-1]) || !is_letter(*at) ||
           (islower((unsigned char)at[-1]) && isupper((unsigned char)*at));
}

static bool has_letters(const char *text)
{
    while (*text && !is_letter(*text))
        text++;
    return *text;
}

/* The length of the longest of the words that stands at `at`, or 0. */
static size_t match_at(const char *heading, const char *at, const char *words)
{
    size_t longest = 0;
    for (; *words; words += strcspn(words, " "), words += *words == ' ') {
        const char *word = words + (*words == '*');
        size_t length = strcspn(word, "*$ ");
        if (strncasecmp(at, word, length) != 0 || (word == words && !is_boundary(heading, at)))
            continue;
        char ending = word[length];
        while (ending == '*' && !is_boundary(heading, at + length))
            length++;
        if (is_boundary(heading, at + length) && (ending != '$' || !has_letters(at + length)))
            longest = max_u64(longest, length);
    }
    return longest;
}

bool heading_mentions(const char *heading, const char *words)
{
    for (const char *at = heading; *at; at++)
        if (match_at(heading, at, words))
            return true;
    return false;
}

bool heading_has_only(const char *heading, const char *words)
{
    for (const char *at = heading; *at;) {
        size_t length = is_letter(*at) ? match_at(heading, at, words) : 1;
        if (!length)
            return false;
        at += length;
    }
    return true;
}

static long double find_unit(const char *heading, const struct unit *units)
{
    while (units->words && !heading_mentions(heading, units->words))
        units++;
    return units->size;
}

long double heading_unit_bytes(const char *heading)
{
    static const struct unit units[] = {
        { "*kb *kib kbyte* kilobyte* kibibyte* kbmem* kbavail*", 0x1p10L },
        { "*mb *mib mbyte* megabyte* mebibyte* megs", 0x1p20L },
        { "*gb *gib gbyte* gigabyte* gibibyte* gigs", 0x1p30L },
        { "tb tib tbyte* terabyte* tebibyte*", 0x1p40L },
        { "pages", PAGE_BYTES },
        { "byte*", 1 },
        { "k$ ki$ ko$", 0x1p10L },
        { "m$ mi$ mo$", 0x1p20L },
        { "g$ gi$", 0x1p30L },
        { "ti$", 0x1p40L },
        { NULL, 0 },
    };
    return find_unit(heading, units);
}

long double heading_unit_seconds(const char *heading)
{
    static const struct unit units[] = {
        { "ms milli* msec*", 1e-3L }, { "us micro* usec* \u00b5s \u03bcs", 1e-6L },
        { "ns nano* nsec*", 1e-9L },  { "min mins minute*", 60 },
        { "h hr hrs hour*", 3600 },   { "s sec secs second*", 1 },
        { "day days", 86400 },        { NULL, 0 },
    };
    return find_unit(heading, units);
}
