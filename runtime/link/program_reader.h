/* Reads the program's memory for the pager, wherever a page is, with no fault and no change to any count.
 *
 * Mapped memory is read through /proc's `mem` file, which fails on a missing page where a load, or
 * process_vm_readv, would wait for this very thread. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "runtime/common/sample_area.h"

/* Copies a page of the program that is not mapped. False if it cannot be read. */
typedef bool page_peeker(void *context, uint64_t address, void *buffer);

struct program_reader {
    long memory;
    page_peeker *peek;
    void *context;
    uint64_t moment;
    uint8_t (*copies)[PAGE_BYTES]; /* SAMPLE_COPIED_PAGES of them */
    struct copied_page {
        uint64_t address; /* 0 if free */
        uint64_t moment;  /* at which it was last known to be right */
        bool is_unmapped; /* so it stays right until program_reader_forget */
    } pages[SAMPLE_COPIED_PAGES];
};

/* The program may have run since the last read. */
static inline void program_reader_refresh(struct program_reader *reader)
{
    reader->moment++;
}

/* Something has happened to this page; to any page. */
void program_reader_forget(struct program_reader *reader, uint64_t address);
void program_reader_forget_all(struct program_reader *reader);

/* For small pieces, through copies of their pages. */
bool program_reader_read(struct program_reader *reader, uint64_t address, void *to, size_t bytes);

/* 0 if it cannot be read. */
uint64_t program_reader_word(struct program_reader *reader, uint64_t address);

/* For a long stretch. Gives the bytes up to the first page that cannot be read. */
uint64_t program_reader_copy(struct program_reader *reader, uint64_t address, uint8_t *to, uint64_t bytes);
