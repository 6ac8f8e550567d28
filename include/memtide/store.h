/* A store keeps evicted pages, in numbered slots of one page each. The built-in stores and plug-ins fill
 * the same table. A plug-in is a shared object that defines
 *
 *     const struct memtide_store memtide_store = { .version = MEMTIDE_STORE_VERSION, ... };
 *
 * and is used as `--store PATH[:ARGUMENT]`. The rules:
 *
 * 1. A run has one store. It lives outside the paged program, so it may call malloc, stdio and any library.
 * 2. One thread calls it, one call at a time.
 * 3. memtide may fork after `open` and go on in the child, so `open` starts no thread. `close` is then called
 *    in both processes: it releases memory and descriptors, and leaves alone what the other one still uses.
 * 4. A slot is read only after it was written, and may be written again without a discard in between.
 * 5. After a failed write the contents of its slots are unknown, and those of all others are unchanged.
 * 6. memtide checks every page that it reads against a checksum. A failed read ends the program.
 *
 * Later versions only add members at the end of these structs. */
#ifndef MEMTIDE_STORE_H
#define MEMTIDE_STORE_H

#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>

#ifdef __cplusplus
extern "C" {
#endif

#define MEMTIDE_STORE_VERSION 1
#define MEMTIDE_STORE_PAGE_BYTES 4096
#define MEMTIDE_STORE_UNLIMITED UINT64_MAX

/* In `flags`: the user agrees that what the device held before is lost (--store-overwrite). */
#define MEMTIDE_STORE_OVERWRITE 1u

/* Valid during `open` only. */
struct memtide_store_config {
    uint32_t version; /* memtide's own MEMTIDE_STORE_VERSION */
    uint32_t flags;
    const char *argument; /* what follows the colon, or NULL */
    uint64_t max_slots;   /* from --store-limit, which memtide enforces; or MEMTIDE_STORE_UNLIMITED */
};

/* One line for the user: the cause, and the remedy. */
struct memtide_store_error {
    char text[512];
};

struct memtide_store_usage {
    uint64_t data_bytes; /* held, counted as whole pages */
    uint64_t own_bytes;  /* the room that this takes */
};

struct memtide_store {
    uint32_t version; /* MEMTIDE_STORE_VERSION */
    const char *name;

    /* These return 0, or -1 after filling `error`. `open` sets the state that the others receive. `pages` is
     * page-aligned, and covers `count` consecutive slots. */
    int (*open)(const struct memtide_store_config *config, void **state, struct memtide_store_error *error);
    int (*write)(void *state, uint64_t slot, const void *pages, uint32_t count,
                 struct memtide_store_error *error);
    int (*read)(void *state, uint64_t slot, void *pages, uint32_t count, struct memtide_store_error *error);

    /* The rest may be NULL. */
    void (*close)(void *state);

    /* Gives the room back. Slots that hold nothing may be among them. */
    void (*discard)(void *state, uint64_t slot, uint32_t count);

    /* How many slots the device has. Asked once. */
    uint64_t (*slots)(void *state);

    /* For the summary and the totals. Asked after every call, so it should be quick. */
    void (*usage)(void *state, struct memtide_store_usage *usage);

    /* A file in which slot N lies at N * MEMTIDE_STORE_PAGE_BYTES, or -1. Paged processes then read and
     * write it themselves, which is faster, so the store may have no other state and no other descriptor. */
    int (*descriptor)(void *state);
};

extern const struct memtide_store memtide_store __attribute__((visibility("default")));

/* Fills `error` as printf would, and returns -1. */
__attribute__((format(printf, 2, 3))) static inline int memtide_store_fail(struct memtide_store_error *error,
                                                                           const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
    return -1;
}

#ifdef __cplusplus
}
#endif

#endif
