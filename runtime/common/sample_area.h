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

enum {
    SAMPLE_RING_BYTES = 2 << 20,
    SAMPLE_STACK_BYTES = 256 << 10,   /* the most of one stack */
    SAMPLE_MODULES_BYTES = 640 << 10, /* the most of one list of modules, and of any record */
    SAMPLE_HEADER_BYTES = 1024,       /* of a module's file: the ELF headers and, usually, the build id */
    SAMPLE_AREA_BYTES = 4096 + SAMPLE_RING_BYTES + SAMPLE_MODULES_BYTES,
};

struct sample_record {
    uint32_t bytes;  /* with this header */
    uint32_t sample; /* a sample_stack follows; if 0, a sample_module for each module now loaded */
};

struct sample_stack {
    uint64_t pc; /* within the instruction that faulted or made the system call */
    uint64_t sp;
    uint64_t start; /* the address of words[0] */
    uint64_t words[];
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
};

_Static_assert(sizeof(struct sample_area) <= SAMPLE_AREA_BYTES, "the area holds its layout");
