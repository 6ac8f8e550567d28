#include "tools/report/terminal.h"

#include <langinfo.h>
#include <locale.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "runtime/base/escape.h"
#include "runtime/log/fields.h"

enum { MIN_COLUMNS = 80, FILE_COLUMNS = 160, MAX_LINE_BYTES = 8192, BAR_HEIGHTS = 8 };

size_t terminal_columns(void)
{
    struct winsize size;
    if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) || !size.ws_col)
        return FILE_COLUMNS;
    return max_u64(size.ws_col, MIN_COLUMNS);
}

__attribute__((format(printf, 2, 0))) static void print_line(size_t columns, const char *format,
                                                             va_list arguments)
{
    char line[MAX_LINE_BYTES];
    vsnprintf(line, sizeof line, format, arguments);
    char *harmless = escape_terminal(line, columns);
    puts(harmless);
    free(harmless);
}

void terminal_line(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print_line(terminal_columns(), format, arguments);
    va_end(arguments);
}

void terminal_whole_line(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print_line(MAX_LINE_BYTES, format, arguments);
    va_end(arguments);
}

static bool speaks_utf8(void)
{
    locale_t locale = newlocale(LC_CTYPE_MASK, "", NULL);
    bool utf8 = locale && !strcmp(nl_langinfo_l(CODESET, locale), "UTF-8");
    if (locale)
        freelocale(locale);
    return utf8;
}

void terminal_bars(const uint64_t *values, size_t count, uint64_t top, FILE *stream)
{
    static const char *const blocks[BAR_HEIGHTS] = { "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█" };
    static const char *const letters[BAR_HEIGHTS] = { ".", ":", "-", "=", "+", "*", "%", "#" };
    const char *const *bars = speaks_utf8() ? blocks : letters;
    for (size_t i = 0; i < count; i++) {
        size_t height = (size_t)(ratio_of(min_u64(values[i], top), top) * (BAR_HEIGHTS - 1) + 0.5);
        fputs(values[i] ? bars[height] : " ", stream);
    }
}
