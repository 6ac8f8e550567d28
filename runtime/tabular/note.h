/* The one line that tells the user how a file was read, and counts what was left out of it. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { NOTE_MAX_REASONS = 12 };

/* Zeroed, it is empty. */
struct note {
    char text[640];
    bool is_warning;
    struct {
        const char *why;
        uint64_t lines;
    } left_out[NOTE_MAX_REASONS];
};

void note_add(struct note *note, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* `why` follows "3 lines", and is a literal. */
void note_leave_out(struct note *note, const char *why, uint64_t lines);

/* To standard error, unless it is empty. If `quiet`, only when it is a warning or lines were left out. */
void note_print(const struct note *note, const char *file, bool quiet);
