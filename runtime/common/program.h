/* Whether the library can reach a program, and how. Uses no libc. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum program_kind {
    PROGRAM_PAGEABLE,
    PROGRAM_PRIVILEGED,
    PROGRAM_FOREIGN,
    PROGRAM_BETWEEN_NAMESPACES,
    PROGRAM_DEBUGGED,
    PROGRAM_UNREADABLE, /* known only once it has ended without the library */
    PROGRAM_NO_LIBRARY
};

/* The kernel's own limits on scripts. */
enum { PROGRAM_HEAD_BYTES = 256, PROGRAM_INTERPRETERS = 5 };

struct program_facts {
    int file; /* a static program, open and for the caller to close; or -1 */
    bool is_unreadable;
    size_t interpreter_count;
    struct interpreter {
        char *name, *option; /* in `line`; the option may be NULL */
        char line[PROGRAM_HEAD_BYTES + 1];
    } interpreters[PROGRAM_INTERPRETERS];
};

/* The path is relative to `folder`, or empty for that descriptor itself. A script counts as its
 * interpreter, and a file that cannot be read or understood as a dynamic program. The arguments may be NULL.
 */
enum program_kind program_classify(int folder, const char *path, char *const *arguments,
                                   struct program_facts *facts);

/* Completes "it ...". */
const char *program_obstacle(enum program_kind kind);
