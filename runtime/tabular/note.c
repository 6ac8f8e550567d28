#include "runtime/tabular/note.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "runtime/base/error.h"
#include "runtime/base/figure.h"

void note_add(struct note *note, const char *format, ...)
{
    size_t used = strlen(note->text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(note->text + used, sizeof note->text - used, format, arguments);
    va_end(arguments);
}

void note_leave_out(struct note *note, const char *why, uint64_t lines)
{
    size_t i = 0;
    while (i < NOTE_MAX_REASONS - 1 && note->left_out[i].why && note->left_out[i].why != why)
        i++;
    note->left_out[i].lines += lines;
    if (lines)
        note->left_out[i].why = why;
}

void note_print(const struct note *note, const char *file, bool quiet)
{
    struct note counts = { .text = "" };
    for (size_t i = 0; i < NOTE_MAX_REASONS && note->left_out[i].why; i++)
        note_add(&counts, "%s %s line%s %s", i ? "," : "left out", count_format(note->left_out[i].lines).text,
                 note->left_out[i].lines == 1 ? "" : "s", note->left_out[i].why);
    if (*counts.text || (*note->text && (!quiet || note->is_warning)))
        warn_user("%.200s: %s%s%s", file, note->text, *note->text && *counts.text ? "; " : "", counts.text);
}
