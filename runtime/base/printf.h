#pragma once

/* A new string, for the caller to free. */
char *text_printf(const char *format, ...) __attribute__((format(printf, 1, 2), returns_nonnull));
