#include "runtime/capacity/record_cell.h"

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

/* "Z", "UTC", "+01:00" or nothing. */
static bool read_zone(const char *text, long double *seconds)
{
    struct tm zone = { 0 };
    text += strspn(text, " ");
    text += strncmp(text, "UTC", 3) == 0 || strncmp(text, "GMT", 3) == 0 ? 3 : 0;
    const char *rest = *text ? strptime(text, "%z", &zone) : text;
    *seconds -= (long double)zone.tm_gmtoff;
    return rest && (!*rest || strcmp(rest, " UTC") == 0);
}

static bool read_clock(const char *text, long double *seconds)
{
    char *end;
    if (!isdigit((unsigned char)*text) || strspn(text, digits) > 6)
        return false;
    long hours = strtol(text, &end, 10), whole = 0;
    if (*end != ':' || strspn(end + 1, digits) != 2)
        return false;
    long minutes = strtol(end + 1, &end, 10);
    if (*end == ':' && strspn(end + 1, digits) == 2)
        whole = strtol(end + 1, &end, 10);
    if (*end == '.' || *end == ',') {
        int places = (int)strspn(++end, digits);
        for (int place = 1; place <= places; place++)
            *seconds += (*end++ - '0') * powl(10, -place);
    }
    end += strspn(end, " ");
    if (strncasecmp(end, "am", 2) == 0 || strncasecmp(end, "pm", 2) == 0) {
        hours = hours % 12 + (tolower((unsigned char)*end) == 'p' ? 12 : 0);
        end += 2;
    }
    *seconds += (long double)(hours * 3600 + minutes * 60 + whole);
    return read_zone(end, seconds);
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
    *time = (struct cell_time){ .seconds = 0 };
    if (!habits->date_order && is_slashed_date(cell, &first, &second) && is_another_day(cell, habits))
        return CELL_UNCLEAR_DATE;
    const char *rest = read_date(cell, habits->date_order, &time->seconds);
    time->has_date = rest != NULL;
    time->has_clock = read_clock(rest ? rest : cell, &time->seconds);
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

bool cell_is_gap(const char *cell)
{
    static const char *const gaps[] = {
        "", "-", "--", "nan", "null", "none", "na", "n/a", "#n/a", "undefined"
    };
    for (size_t i = 0; i < COUNT_OF(gaps); i++)
        if (strcasecmp(cell, gaps[i]) == 0)
            return true;
    return false;
}

bool cell_is_spreadsheet_error(const char *line)
{
    static const char *const errors[] = {
        "#N/A", "#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!"
    };
    for (size_t i = 0; i < COUNT_OF(errors); i++)
        if (strncmp(line, errors[i], strlen(errors[i])) == 0)
            return true;
    return false;
}
