/* Reads the Python frames of a blocked thread out of CPython's own structures. Nothing runs in the
 * interpreter, and nothing that is read is trusted. For the pager. */
#pragma once

#include "runtime/link/program_reader.h"

enum { PYTHON_KNOWN_LINES = 256 };

/* A zeroed struct stands for a process without Python. */
struct python {
    uint64_t module_start;
    uint64_t version;                   /* as PY_VERSION_HEX; 0 before 3.11, which does not tell */
    const struct python_layout *layout; /* NULL if the version is not known */
    uint64_t runtime;
    uint64_t code_type;
    struct known_line {
        uint64_t fingerprint;
        uint32_t line;
    } lines[PYTHON_KNOWN_LINES];
};

struct python_thread {
    uint32_t id;
    uint64_t descriptor; /* an address within libc's descriptor of the thread, or 0 */
    uint64_t state;      /* the interpreter's, as last found */
};

/* True, and fills `python`, if this module is an interpreter. */
bool python_recognise(struct python *python, struct program_reader *reader,
                      const struct sample_module *module);

/* Writes a sample_python_frame for each frame, innermost first, and gives their bytes. While the
 * interpreter shuts down, a thread that runs no Python code gets one frame, which has no file. */
size_t python_write_frames(struct python *python, struct program_reader *reader, struct python_thread *thread,
                           uint8_t to[SAMPLE_PYTHON_BYTES]);
