/* The memory through which one pager hands snapshots of stacks to the supervisor: a ring of records, with
 * one writer and one reader.
 *
 *   tail <= head <= tail + SAMPLE_RING_BYTES; both only grow, by multiples of 8
 *   the record at position P lies at ring + P % SAMPLE_RING_BYTES, in one piece: it may overhang the end
 *
 * The program can overwrite the area, so the supervisor checks every length that it reads here. */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

#include "runtime/common/units.h"

enum {
    SAMPLE_RING_BYTES = 2 << 20,
    SAMPLE_STACK_BYTES = 256 << 10,   /* the most of one stack */
    SAMPLE_PYTHON_BYTES = 64 << 10,   /* the most of its Python frames */
    SAMPLE_NAME_CHARACTERS = 256,     /* of a Python function, or its file */
    SAMPLE_MOST_BLOCKS = 8192,        /* in one record */
    SAMPLE_MODULES_BYTES = 640 << 10, /* the most of one list of modules, and of any record */
    SAMPLE_HEADER_BYTES = 1024,       /* of a module's file: the ELF headers and, usually, the build id */
    SAMPLE_COPIED_PAGES = 128,
    SAMPLE_AREA_BYTES = 4096 + SAMPLE_RING_BYTES + SAMPLE_MODULES_BYTES + SAMPLE_COPIED_PAGES * PAGE_BYTES,
};

/* What follows a record's header. */
enum sample_kind {
    SAMPLE_STACK,          /* a sample_stack */
    SAMPLE_MODULES,        /* a sample_module for each module now loaded */
    SAMPLE_BLOCKS,         /* a sample_block for each call of the allocator since the last such record */
    SAMPLE_UNKNOWN_PYTHON, /* 8 bytes: the version of an interpreter whose frames cannot be read, or 0 */
};

struct sample_record {
    uint32_t bytes;  /* with this header */
    uint32_t sample; /* the number by which an event asks for it; 0 if it only prepares for a later one */
    uint64_t kind;
};

struct sample_stack {
    uint64_t pc; /* within the instruction that faulted or made the system call */
    uint64_t sp;
    uint64_t start;         /* the address of words[0] */
    uint64_t fault_address; /* to the byte, where the kernel tells; 0 if the sample is not of a fault */
    uint32_t site;          /* the number by which blocks will name this stack, or 0 */
    uint32_t python_bytes;  /* of the sample_python_frames that follow the words */
    uint64_t words[];
};

struct sample_python_frame {
    uint64_t stack_address; /* within the native frame that runs this one and those just inside it; or 0 */
    uint32_t line;
    uint32_t bytes; /* with this header, and padded to a multiple of 8 */
    char texts[];   /* the function and the file, each with a terminator */
};

struct sample_block {
    uint64_t address;
    uint64_t bytes; /* 0 if it is freed */
    uint64_t site;  /* 0 if unknown */
};

struct sample_module {
    uint64_t start; /* where the file's first byte is mapped */
    uint64_t inode;
    uint64_t path_bytes; /* with the terminator, and padded to a multiple of 8 */
    uint8_t header[SAMPLE_HEADER_BYTES];
    char path[];
};

struct sample_area {
    _Alignas(64) _Atomic uint64_t head; /* the pager's */
    _Alignas(64) _Atomic uint64_t tail; /* the supervisor's */
    _Alignas(64) uint8_t ring[SAMPLE_RING_BYTES + SAMPLE_MODULES_BYTES];
    uint8_t copies[SAMPLE_COPIED_PAGES]
                  [PAGE_BYTES]; /* the pager's own; here they cost only a run with stacks */
};

_Static_assert(sizeof(struct sample_area) <= SAMPLE_AREA_BYTES, "the area holds its layout");
