/* Libraries that are loaded privately on first use, so that a run that needs none of them starts fast.
 *
 *     #define LZ4_FUNCTIONS(X) X(LZ4_compress_default) X(LZ4_decompress_safe)
 *     LIBRARY(lz4, "liblz4.so.1", "liblz4-1", LZ4_FUNCTIONS);
 *
 *     if (LIBRARY_LOAD(lz4, error))
 *         return -1;
 *     lz4.LZ4_compress_default(...);
 *
 * Each function keeps the type that the library's header gives it. Name the package in a literal, on the
 * line of LIBRARY: `make deb` reads its dependencies from there. One thread loads; any may call. */
#pragma once

#include <stddef.h>

#include "runtime/base/error.h"
#include "runtime/common/units.h"

struct library {
    const char *file;
    const char *package; /* Debian's */
    const char *const *names;
    size_t count;
    void *handle;
};

/* Fills `table` with one pointer for each name. 0, or -1 with a line that names the package. Cheap once it
 * has succeeded. */
int library_load(struct library *library, void *table, struct error *error);

/* The argument is expanded once more, since some headers make their functions' names by macro. */
#define LIBRARY_STRING(function) #function
#define LIBRARY_NAME(function) LIBRARY_STRING(function),
#define LIBRARY_FIELD(function) __typeof__(function) *(function);

#define LIBRARY(table, file, package, FUNCTIONS)                                                             \
    static struct {                                                                                          \
        FUNCTIONS(LIBRARY_FIELD)                                                                             \
    }(table);                                                                                                \
    static const char *const table##_names[] = { FUNCTIONS(LIBRARY_NAME) };                                  \
    static struct library table##_library = { file, package, table##_names, COUNT_OF(table##_names), NULL }

#define LIBRARY_LOAD(table, error) library_load(&table##_library, &(table), error)
