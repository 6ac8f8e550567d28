#include "runtime/base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "runtime/base/printable.h"

__attribute__((format(printf, 2, 0))) static void format_line(struct error *error, const char *format,
                                                              va_list arguments)
{
    /* An argument may be the text that is being replaced. */
    struct error line;
    vsnprintf(line.text, sizeof line.text, format, arguments);
    printable_clean(line.text);
    *error = line;
}

void error_format(struct error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    format_line(error, format, arguments);
    va_end(arguments);
}

void warn_user(const char *format, ...)
{
    struct error line;
    va_list arguments;
    va_start(arguments, format);
    format_line(&line, format, arguments);
    va_end(arguments);
    fprintf(stderr, "memtide: %s\n", line.text);
}

static void *require_memory(void *block)
{
    if (!block)
        exit(fail("out of memory"));
    return block;
}

void *must_reallocate(void *block, size_t count, size_t item_bytes)
{
    return require_memory(reallocarray(block, count ? count : 1, item_bytes));
}

void *must_allocate(size_t count, size_t item_bytes)
{
    return require_memory(calloc(count ? count : 1, item_bytes));
}
