#include "runtime/link/program_reader.h"

#include <string.h>

#include "runtime/os/sys.h"

static size_t index_of(uint64_t address)
{
    return (size_t)(address / PAGE_BYTES * 0x9e3779b97f4a7c15U >> 32) % SAMPLE_COPIED_PAGES;
}

void program_reader_forget(struct program_reader *reader, uint64_t address)
{
    struct copied_page *page = &reader->pages[index_of(address)];
    if (page->address == address)
        page->address = 0;
}

void program_reader_forget_all(struct program_reader *reader)
{
    memset(reader->pages, 0, sizeof reader->pages);
}

static const uint8_t *find_page(struct program_reader *reader, uint64_t address)
{
    struct copied_page *page = &reader->pages[index_of(address)];
    uint8_t *copy = reader->copies[index_of(address)];
    if (!address || address >= ADDRESS_END)
        return NULL;
    if (page->address == address && (page->is_unmapped || page->moment == reader->moment))
        return copy;
    long got = sys_call(SYS_pread64, reader->memory, copy, PAGE_BYTES, address);
    bool is_read = got == PAGE_BYTES || reader->peek(reader->context, address, copy);
    *page = (struct copied_page){ is_read ? address : 0, reader->moment, got == -EIO };
    return is_read ? copy : NULL;
}

bool program_reader_read(struct program_reader *reader, uint64_t address, void *to, size_t bytes)
{
    for (size_t done = 0, part; done < bytes; done += part) {
        uint64_t within = (address + done) % PAGE_BYTES;
        const uint8_t *page = find_page(reader, address + done - within);
        if (!page)
            return false;
        part = min_u64(PAGE_BYTES - within, bytes - done);
        memcpy((uint8_t *)to + done, page + within, part);
    }
    return true;
}

uint64_t program_reader_word(struct program_reader *reader, uint64_t address)
{
    uint64_t word = 0;
    return program_reader_read(reader, address, &word, sizeof word) ? word : 0;
}

uint64_t program_reader_copy(struct program_reader *reader, uint64_t address, uint8_t *to, uint64_t bytes)
{
    uint64_t done = 0;
    while (done < bytes) {
        long got = sys_call(SYS_pread64, reader->memory, to + done, bytes - done, address + done);
        if (got <= 0) {
            got = (long)min_u64(PAGE_BYTES - (address + done) % PAGE_BYTES, bytes - done);
            if (!program_reader_read(reader, address + done, to + done, (size_t)got))
                break;
        }
        done += (uint64_t)got;
    }
    return done;
}
