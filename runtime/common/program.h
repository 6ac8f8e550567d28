/* Whether a preloaded library will reach a program. Safe between vfork and exec. */
#pragma once

enum program_kind {
    PROGRAM_PAGEABLE,
    PROGRAM_STATIC,
    PROGRAM_PRIVILEGED,
    PROGRAM_FOREIGN,
    PROGRAM_NO_LIBRARY
};

/* The path is relative to `folder`, or empty for that descriptor itself. A script counts as its
 * interpreter, and a file that cannot be read or understood as pageable. */
enum program_kind program_classify(int folder, const char *path);

/* Completes "it ...". */
const char *program_obstacle(enum program_kind kind);
