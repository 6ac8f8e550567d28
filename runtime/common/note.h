/* What a log says of code and data, besides its events. No replay depends on it. The numbers are part of the
 * log format. */
#pragma once

enum log_note_kind {
    NOTE_WARNING = 1, /* name: a line for the user, about what the log lacks */
    NOTE_FRAME = 2,   /* module, offset, line, enum frame_language; name: the function; file */
    NOTE_RANGE = 3,   /* start, end, enum range_kind; name */
    NOTE_OWNER = 4,   /* stack: the one that made the data of the sampled faults from here on, or 0 */
    NOTE_HOLDING = 5, /* census, stack, the bytes that it holds, and those of them that are cold */
};

enum frame_language { FRAME_GENERATED, FRAME_PYTHON };

enum range_kind {
    RANGE_STATIC, /* the name is the module's path, or empty for the program's own */
    RANGE_FILE,
    RANGE_ARENA,
    RANGE_NAMED, /* by prctl */
    RANGE_KINDS
};
