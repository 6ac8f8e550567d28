/* Steps that read and write. */
#include "tests/programs/model/model.h"

void write_bytes(struct worker *worker)
{
    struct run run = uniform_run(worker, RW);
    for (size_t i = 0; i < run.count; i++) {
        size_t at = below(worker, run.count * PAGE), bytes = 1 + below(worker, 16);
        bytes = at + bytes > run.count * PAGE ? 1 : bytes;
        scribble(worker, shadow_of(worker, run) + at, bytes);
        memcpy(address_of(worker, run) + at, shadow_of(worker, run) + at, bytes);
    }
}

void write_pages(struct worker *worker)
{
    struct run run = uniform_run(worker, RW);
    scribble(worker, shadow_of(worker, run), run.count * PAGE);
    memcpy(address_of(worker, run), shadow_of(worker, run), run.count * PAGE);
}

void read_pages(struct worker *worker)
{
    struct run run = uniform_run(worker, PROT_READ);
    compare(worker, address_of(worker, run), shadow_of(worker, run), run.count * PAGE);
}

/* The kernel reads the pages, then overwrites them; now and then a device does. */
void transfer_pages(struct worker *worker)
{
    struct run run = uniform_run(worker, RW);
    size_t bytes = run.count * PAGE;
    int file = below(worker, 8) ? worker->file : scratch_file(O_DIRECT);
    CHECK(pwrite(file, address_of(worker, run), bytes, 0) == (ssize_t)bytes);
    CHECK(pread(file, worker->buffer, bytes, 0) == (ssize_t)bytes);
    compare(worker, worker->buffer, shadow_of(worker, run), bytes);
    scribble(worker, shadow_of(worker, run), bytes);
    CHECK(pwrite(file, shadow_of(worker, run), bytes, 0) == (ssize_t)bytes);
    CHECK(pread(file, address_of(worker, run), bytes, 0) == (ssize_t)bytes);
    CHECK(file == worker->file || close(file) == 0);
}

static void resize_mapping(struct worker *worker, struct block *block)
{
    size_t bytes = (1 + below(worker, BLOCK_PAGES)) * PAGE;
    block->start = block->start
                       ? (char *)CALL(worker, mremap, block->start, block->bytes, bytes, MREMAP_MAYMOVE)
                       : map(bytes);
    CHECK(block->start != MAP_FAILED);
    if (bytes > block->bytes)
        memset(block->shadow + block->bytes, 0, bytes - block->bytes);
    block->bytes = bytes;
}

static void resize_allocation(struct worker *worker, struct block *block)
{
    size_t bytes = 1 + below(worker, BLOCK_PAGES * PAGE);
    if (below(worker, 4)) {
        block->start = realloc(block->start, bytes);
        CHECK(block->start);
        if (bytes > block->bytes)
            memset(block->start + block->bytes, 0, bytes - block->bytes);
    } else {
        free(block->start);
        block->start = calloc(1, bytes);
        CHECK(block->start);
        block->bytes = 0;
    }
    if (bytes > block->bytes)
        memset(block->shadow + block->bytes, 0, bytes - block->bytes);
    block->bytes = bytes;
}

void resize_block(struct worker *worker)
{
    struct block *block = &worker->blocks[below(worker, BLOCKS)];
    (block == worker->blocks ? resize_mapping : resize_allocation)(worker, block);
    compare(worker, block->start, block->shadow, block->bytes);
    size_t at = below(worker, block->bytes);
    scribble(worker, block->shadow + at, block->bytes - at);
    memcpy(block->start + at, block->shadow + at, block->bytes - at);
}
