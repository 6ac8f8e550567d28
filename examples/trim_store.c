/* A store plug-in: keeps each page on the heap, without the zeros at its end.
 *
 *     cc -O2 -shared -fPIC $(pkg-config --cflags memtide) -o trim_store.so trim_store.c
 *     memtide run --capacity 16M --store ./trim_store.so -- python3 big.py
 */
#include <stdlib.h>
#include <string.h>

#include <memtide/store.h>

#define PAGE ((size_t)MEMTIDE_STORE_PAGE_BYTES)
#define SLOTS ((uint64_t)1 << 22) /* 16 GiB of pages */

struct trim {
    struct memtide_store_usage usage;
    uint64_t end; /* no slot from here on was written */
    struct block {
        size_t bytes;
        char data[];
    } * blocks[SLOTS];
};

static int trim_open(const struct memtide_store_config *config, void **state,
                     struct memtide_store_error *error)
{
    if (config->argument)
        return memtide_store_fail(error, "it takes no argument; leave out ':%s'", config->argument);
    *state = calloc(1, sizeof(struct trim));
    return *state ? 0 : memtide_store_fail(error, "out of memory");
}

static void trim_discard(void *state, uint64_t slot, uint32_t count)
{
    struct trim *trim = state;
    for (struct block **block = &trim->blocks[slot]; count--; block++) {
        if (!*block)
            continue;
        trim->usage.data_bytes -= PAGE;
        trim->usage.own_bytes -= sizeof **block + (*block)->bytes;
        free(*block);
        *block = NULL;
    }
}

static int trim_write(void *state, uint64_t slot, const void *pages, uint32_t count,
                      struct memtide_store_error *error)
{
    struct trim *trim = state;
    trim_discard(state, slot, count);
    if (slot + count > trim->end)
        trim->end = slot + count;
    for (const char *page = pages; count--; page += PAGE) {
        size_t bytes = PAGE;
        while (bytes && !page[bytes - 1])
            bytes--;
        struct block *block = malloc(sizeof *block + bytes);
        if (!block)
            return memtide_store_fail(error, "out of memory");
        block->bytes = bytes;
        memcpy(block->data, page, bytes);
        trim->blocks[slot++] = block;
        trim->usage.data_bytes += PAGE;
        trim->usage.own_bytes += sizeof *block + bytes;
    }
    return 0;
}

static int trim_read(void *state, uint64_t slot, void *pages, uint32_t count,
                     struct memtide_store_error *error)
{
    const struct trim *trim = state;
    for (char *page = pages; count--; page += PAGE) {
        const struct block *block = trim->blocks[slot++];
        if (!block)
            return memtide_store_fail(error, "the slot holds nothing");
        memcpy(page, block->data, block->bytes);
        memset(page + block->bytes, 0, PAGE - block->bytes);
    }
    return 0;
}

static void trim_close(void *state)
{
    trim_discard(state, 0, (uint32_t)((struct trim *)state)->end);
    free(state);
}

static uint64_t trim_slots(void *state)
{
    (void)state;
    return SLOTS;
}

static void trim_usage(void *state, struct memtide_store_usage *usage)
{
    *usage = ((const struct trim *)state)->usage;
}

const struct memtide_store memtide_store = {
    .version = MEMTIDE_STORE_VERSION,
    .name = "trim",
    .open = trim_open,
    .write = trim_write,
    .read = trim_read,
    .close = trim_close,
    .discard = trim_discard,
    .slots = trim_slots,
    .usage = trim_usage,
};
