/* Names for the frames of a log. Files are opened on first use, and believed only if their build id is the
 * logged one. Nothing here fails: without a trustworthy name, a frame reads "MODULE+0xOFFSET".
 * Results live until symbols_destroy. Their text is the program's, and is not cleaned. One thread calls. */
#pragma once

#include "runtime/log/writer.h"

struct symbol {
    const char *function; /* demangled; else "libfoo.so+0x1a2b", or "0x7f12..." outside any module */
    const char *file;     /* NULL if unknown */
    const char *module;   /* the file's name without its folder; "" outside any module */
    const char *path;     /* of the module; "" outside any */
    uint32_t line;        /* 0 if unknown */
    bool named;           /* `function` is a name, not an offset */
    bool is_python;
    bool inlined; /* into the next symbol of the chain */
};

struct symbols;

struct symbols *symbols_create(void);
void symbols_destroy(struct symbols *symbols);

/* Copies what it needs. */
void symbols_add_module(struct symbols *symbols, const struct log_module *logged);

/* For a NOTE_FRAME, before the frame is resolved. Copies what it needs. */
void symbols_add_name(struct symbols *symbols, const struct log_note *note);

/* The chain of functions at a frame, innermost first, and its length, which is at least 1. */
uint32_t symbols_resolve(struct symbols *symbols, struct log_frame frame, const struct symbol **chain);

/* Why a module that was looked up gave no names ("has been rebuilt since the run"), or NULL. */
const char *symbols_module_problem(struct symbols *symbols, uint32_t number);
