#include "runtime/tabular/cell.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>

#include "runtime/base/size.h"

enum { MAX_CELL_BYTES = 96 };

static const char digits[] = "0123456789";

/* The decimal mark that the number at the start of the cell proves: 0 if it has no mark, '?' for "1,234". */
static char proven_mark(const char *cell)
{
    const char *end = cell + strspn(cell, "0123456789.,' "), *first = cell + strcspn(cell, ".,"),
               *last = first;
    if (first >= end)
        return 0;
    for (const char *c = first; c < end; c++)
        if (*c == '.' || *c == ',')
            last = c;
    if (strspn(last + 1, digits) != 3)
        return (char)(last != first && *last == *first ? 0 : *last);
    if (last != first && *last == *first)
        return *last == '.' ? ',' : '.';
    return (char)(last != first || first - cell > 3 || first == cell || *cell == '0' ? *last : '?');
}

static bool is_slashed_date(const char *cell, long *first, long *second)
{
    char *end;
    if (strspn(cell, digits) > 2)
        return false;
    *first = strtol(cell, &end, 10);
    char mark = *end;
    if (end == cell || (mark != '/' && mark != '-') || !isdigit((unsigned char)end[1]))
        return false;
    *second = strtol(end + 1, &end, 10);
    return *end == mark;
}

void cell_learn_habits(const char *cell, struct cell_habits *habits)
{
    long first, second;
    char mark = proven_mark(cell);
    if (is_slashed_date(cell, &first, &second)) {
        if (!habits->date_order && (first > 12 || second > 12))
            habits->date_order = first > 12 ? 'd' : 'm';
    } else if (!habits->decimal_mark && mark != '?' && isdigit((unsigned char)*cell) && !strchr(cell, ':')) {
        habits->decimal_mark = mark;
    }
}

/* Reads the number at the start, and leaves the cell at its unit. Separators must part groups of three. */
static enum cell_result read_number(const char **cell, const struct cell_habits *habits, long double *number)
{
    char plain[MAX_CELL_BYTES + 1], *out = plain, *end;
    const char *in = *cell + (**cell == '+' || **cell == '\'');
    char mark = proven_mark(in);
    if (strlen(in) > MAX_CELL_BYTES || !(isdigit((unsigned char)*in) || *in == '.'))
        return CELL_OTHER;
    if (mark == '?' && !(mark = habits->decimal_mark))
        return CELL_UNCLEAR_MARK;
    for (; *in && strchr("0123456789.,' ", *in); in++) {
        if (isdigit((unsigned char)*in) || *in == mark)
            *out++ = (char)(*in == mark ? '.' : *in);
        else if (strspn(in + 1, digits) != 3)
            break;
    }
    if (tolower((unsigned char)*in) == 'e') {
        size_t length = 1 + strspn(in + 1, "+-0123456789");
        out = mempcpy(out, in, length);
        in += length;
    }
    *out = '\0';
    *number = strtold(plain, &end);
    *cell = in + strspn(in, " ");
    return end > plain && !*end && *number < 1e30L ? CELL_READ : CELL_OTHER;
}

enum cell_result cell_read_amount(const char *cell, const struct cell_habits *habits, long double *amount)
{
    enum cell_result result = read_number(&cell, habits, amount);
    if (result != CELL_READ || !*cell || strcmp(cell, "%") == 0)
        return result;
    char one[MAX_CELL_BYTES + 2];
    uint64_t unit_bytes;
    struct error ignored;
    snprintf(one, sizeof one, "1%.*s", (int)strcspn(cell, "/"), cell);
    if (!isalpha((unsigned char)*cell) || size_parse_bytes(one, &unit_bytes, &ignored) < 0)
        return CELL_OTHER;
    *amount *= (long double)unit_bytes;
    return CELL_READ;
}

static const char *read_date(const char *cell, char order, long double *seconds)
{
    static const char *const formats[] = { "%Y-%m-%d", "%Y/%m/%d",  "%Y.%m.%d", "%d.%m.%Y", "%d %b %Y",
                                           "%d-%b-%Y", "%b %d, %Y", "%b %d %Y", "%d-%b-%y", "%d.%m.%y" };
    static const char *const day_first[] = { "%d/%m/%Y", "%d-%m-%Y", "%d/%m/%y" };
    static const char *const month_first[] = { "%m/%d/%Y", "%m-%d-%Y", "%m/%d/%y" };
    for (size_t i = 0; i < COUNT_OF(formats) + COUNT_OF(day_first); i++) {
        struct tm date = { 0 };
        const char *const *slashed = order == 'd' ? day_first : month_first;
        const char *rest =
            strptime(cell, i < COUNT_OF(formats) ? formats[i] : slashed[i - COUNT_OF(formats)], &date);
        if (rest && date.tm_year >= 0 && !isdigit((unsigned char)*rest)) {
            *seconds = (long double)timegm(&date);
            return rest + strspn(rest, "Tt_, ");
        }
    }
    return NULL;
}

/* "Z", "UTC", "CEST", "+01:00" or nothing. A name matters only where summer time changes it. */
static bool read_zone(const char *text, long double *seconds)
{
    static const struct {
        const char *name;
        int hours;
    } names[] = { { "WET", 0 },  { "WEST", 1 },  { "BST", 1 },  { "CET", 1 },  { "CEST", 2 }, { "EET", 2 },
                  { "EEST", 3 }, { "MSK", 3 },   { "IST", 1 },  { "JST", 9 },  { "KST", 9 },  { "EST", -5 },
                  { "EDT", -4 }, { "CST", -6 },  { "CDT", -5 }, { "MST", -7 }, { "MDT", -6 }, { "PST", -8 },
                  { "PDT", -7 }, { "AEST", 10 }, { "AEDT", 11 } };
    struct tm zone = { 0 };
    text += strspn(text, " ");
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (strcmp(text, names[i].name) == 0) {
            *seconds -= names[i].hours * 3600;
            return true;
        }
    }
    text += strncmp(text, "UTC", 3) == 0 || strncmp(text, "GMT", 3) == 0 ? 3 : 0;
    const char *rest = *text ? strptime(text, "%z", &zone) : text;
    *seconds -= (long double)zone.tm_gmtoff;
    return rest && (!*rest || strcmp(rest, " UTC") == 0);
}

static long double read_fraction(const char **text)
{
    long double fraction = 0;
    if (**text == '.' || **text == ',')
        for (int place = 1; isdigit((unsigned char)*++*text); place++)
            fraction += (**text - '0') * powl(10, -place);
    return fraction;
}

static bool read_clock(const char *text, struct cell_time *time)
{
    char *end;
    if (!isdigit((unsigned char)*text) || strspn(text, digits) > 6)
        return false;
    long hours = strtol(text, &end, 10), whole = 0;
    if (*end != ':' || strspn(end + 1, digits) != 2)
        return false;
    long minutes = strtol(end + 1, &end, 10);
    bool has_seconds = *end == ':' && strspn(end + 1, digits) == 2;
    if (has_seconds)
        whole = strtol(end + 1, &end, 10);
    text = end;
    time->seconds += read_fraction(&text);
    /* Nobody writes a fraction of a minute so: 05:58.0 is a spreadsheet's minutes and seconds. */
    time->lacks_hours = !has_seconds && text > end && !*text && !time->has_date;
    time->has_two_fields = !has_seconds && !*end && !time->has_date;
    text += strspn(text, " ");
    if (strncasecmp(text, "am", 2) == 0 || strncasecmp(text, "pm", 2) == 0) {
        hours = hours % 12 + (tolower((unsigned char)*text) == 'p' ? 12 : 0);
        text += 2;
    }
    time->seconds += (long double)((hours * 60 + minutes) * (time->lacks_hours ? 1 : 60) + whole);
    return read_zone(text, &time->seconds);
}

bool cell_read_compact_date(const char *cell, long double *seconds)
{
    char packed[] = "00000000000000", spaced[32];
    size_t length = strspn(cell, digits), clock = 0;
    if (length < 8 || length > 14 || length % 2)
        return false;
    memcpy(packed, cell, length);
    cell += length;
    if (length == 8 && *cell && strchr("T_- ", *cell)) {
        if ((clock = strspn(++cell, digits)) != 4 && clock != 6)
            return false;
        memcpy(packed + length, cell, clock);
        cell += clock;
    }
    snprintf(spaced, sizeof spaced, "%.4s %.2s %.2s %.2s %.2s %.2s", packed, packed + 4, packed + 6,
             packed + 8, packed + 10, packed + 12);
    struct tm date = { 0 };
    const char *rest = strptime(spaced, "%Y %m %d %H %M %S", &date);
    if (!rest || *rest || date.tm_year < 90 || date.tm_year >= 200)
        return false;
    *seconds = (long double)timegm(&date) + (length + clock == 14 ? read_fraction(&cell) : 0);
    return read_zone(cell, seconds);
}

/* Drops a day of the week, and moves a year at the end, where date(1) puts it, before the clock. */
static const char *in_usual_order(const char *cell, struct span_text *room)
{
    struct tm date;
    const char *rest = isalpha((unsigned char)*cell) ? strptime(cell, "%a", &date) : NULL;
    if (rest && (*rest == ' ' || *rest == ','))
        cell = rest + strspn(rest, ", ");
    const char *clock = isalpha((unsigned char)*cell) ? strptime(cell, "%b %d ", &date) : NULL;
    const char *year = strrchr(cell, ' ');
    if (!clock || !year || year < clock || clock[strspn(clock, digits)] != ':')
        return cell;
    snprintf(room->text, sizeof room->text, "%.*s%s %.*s", (int)(clock - cell), cell, year + 1,
             (int)(year - clock), clock);
    return room->text;
}

static bool is_another_day(const char *cell, struct cell_habits *habits)
{
    char date[sizeof habits->first_date];
    snprintf(date, sizeof date, "%.*s", (int)strspn(cell, "0123456789/-"), cell);
    if (!*habits->first_date)
        memcpy(habits->first_date, date, sizeof date);
    return strcmp(date, habits->first_date) != 0;
}

enum cell_result cell_read_time(const char *cell, struct cell_habits *habits, struct cell_time *time)
{
    long first, second;
    uint64_t ns;
    struct error ignored;
    struct span_text room;
    *time = (struct cell_time){ .seconds = 0 };
    cell = in_usual_order(cell, &room);
    if (strspn(cell, digits) == 8 && cell[8] && strchr("T_-", cell[8]) &&
        cell_read_compact_date(cell, &time->seconds)) {
        time->has_date = time->has_clock = true;
        return CELL_READ;
    }
    if (!habits->date_order && is_slashed_date(cell, &first, &second) && is_another_day(cell, habits))
        return CELL_UNCLEAR_DATE;
    const char *rest = read_date(cell, habits->date_order, &time->seconds);
    time->has_date = rest != NULL;
    time->has_clock = read_clock(rest ? rest : cell, time);
    if (rest || time->has_clock)
        return time->has_clock || !*rest ? CELL_READ : CELL_OTHER;
    rest = cell;
    enum cell_result result = read_number(&rest, habits, &time->seconds);
    if (result != CELL_READ || !*rest)
        return result;
    char one[MAX_CELL_BYTES + 2];
    snprintf(one, sizeof one, "1%s", rest);
    if (!isalpha((unsigned char)*rest) || duration_parse(one, &ns, &ignored) < 0)
        return CELL_OTHER;
    time->has_unit = true;
    time->seconds *= (long double)ns / NS_PER_SECOND;
    return CELL_READ;
}

bool cell_is_gap(struct span cell)
{
    static const char *const gaps[] = { "",   "-",   "--",   "nan",       "null", "none",
                                        "na", "n/a", "#n/a", "undefined", NULL };
    return span_is_among(cell, gaps);
}

bool cell_is_amount(struct span cell)
{
    long double amount;
    return cell_read_amount(span_text(cell).text, &(struct cell_habits){ .decimal_mark = '.' }, &amount) ==
           CELL_READ;
}

bool cell_is_time(const char *cell, struct cell_time *time)
{
    return cell_read_time(cell, &(struct cell_habits){ .decimal_mark = '.', .date_order = 'd' }, time) ==
               CELL_READ ||
           cell_read_time(cell, &(struct cell_habits){ .decimal_mark = '.', .date_order = 'm' }, time) ==
               CELL_READ;
}

bool cell_is_value(struct span cell)
{
    struct cell_time time;
    cell.at += span_starts_with(cell, "-");
    cell.end -= span_bytes(cell) > 1 && cell.end[-1] == ':';
    if (!span_bytes(cell))
        return false;
    /* Hexadecimal may begin with a letter, but "face" and "b2" are names. */
    if (!isalpha((unsigned char)*cell.at) || span_bytes(cell) >= 8)
        if (span_is_made_of(cell, digits) || span_has_hex_prefix(cell) ||
            span_is_made_of(cell, "0123456789abcdefABCDEF"))
            return span_is_numeric(cell);
    if (isalpha((unsigned char)*cell.at) && !memchr(cell.at, ' ', span_bytes(cell)))
        return false;
    return cell_is_amount(cell) || cell_is_time(span_text(cell).text, &time);
}

bool cell_is_total(struct span cell)
{
    static const char *const labels[] = {
        "total", "totals", "subtotal", "grand total", "sum", "average", NULL
    };
    cell.end -= span_bytes(cell) && cell.end[-1] == ':';
    return span_is_among(cell, labels);
}
