/* A block of up to a page is listed in the page where it begins, which makes the commonest calls cheap.
 * Larger ones are in a search tree. Where the end of a block was missed, a new one takes its place. */
#include "runtime/stacks/owners.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/base/error.h"
#include "runtime/stacks/module.h"

enum {
    CHUNK_PAGES = 512,
    RECENT_CHUNKS = 256,
    HEADER_BYTES = 16, /* before a block, where allocators keep its size */
    MOST_SITES = 1 << 26,
    FIRST_COUNT_FAULTS = 256,
    FIRST_COUNT_BYTES = 1 << 20,
};

#define CHUNK_BYTES (CHUNK_PAGES * PAGE_BYTES)
#define LARGEST_BLOCK_BYTES ((uint64_t)1 << 40)

struct small_block {
    uint16_t offset, bytes;
    uint32_t stack;
};

struct large_block {
    uint64_t start, end;
    uint32_t stack;
};

struct owned_page {
    struct small_block *blocks; /* in order, and not overlapping */
    uint64_t last_request;      /* the count of faults then */
    uint32_t toucher;
    uint16_t count, room;
    bool exists, is_resident;
    bool had_block; /* so what no block holds of it is the allocator's, and not the toucher's */
};

struct chunk {
    uint64_t address;
    struct chunk *next;
    struct owned_page pages[CHUNK_PAGES];
};

struct owners {
    void *chunks, *large_blocks; /* search trees */
    struct chunk *first_chunk, *recent[RECENT_CHUNKS];
    uint32_t *site_stacks;
    size_t site_room;
    uint64_t faults, block_bytes;
    uint64_t counted_faults, counted_bytes;
    uint64_t mapped_address, mapped_bytes; /* of the last new range */
};

static struct owned_page *find_page(struct owners *owners, uint64_t address)
{
    uint64_t key = address & -CHUNK_BYTES;
    struct chunk **recent = &owners->recent[key / CHUNK_BYTES % RECENT_CHUNKS];
    if (!*recent || (*recent)->address != key) {
        struct chunk **found = tfind(&key, &owners->chunks, compare_addresses);
        if (!found)
            return NULL;
        *recent = *found;
    }
    return &(*recent)->pages[address % CHUNK_BYTES / PAGE_BYTES];
}

static struct owned_page *make_page(struct owners *owners, uint64_t address)
{
    struct owned_page *page = find_page(owners, address);
    if (page)
        return page;
    struct chunk *chunk = must_allocate(1, sizeof *chunk);
    chunk->address = address & -CHUNK_BYTES;
    chunk->next = owners->first_chunk;
    owners->first_chunk = chunk;
    tsearch(chunk, &owners->chunks, compare_addresses);
    return &chunk->pages[address % CHUNK_BYTES / PAGE_BYTES];
}

/* The first known page from `*address` on and before `end`, to which `*address` moves; or NULL. */
static struct owned_page *next_page(struct owners *owners, uint64_t *address, uint64_t end)
{
    for (; *address < end; *address = (*address & -CHUNK_BYTES) + CHUNK_BYTES) {
        struct owned_page *page = find_page(owners, *address);
        if (page)
            return page;
    }
    return NULL;
}

/* Blocks that overlap are equal. */
static int compare_blocks(const void *left, const void *right)
{
    const struct large_block *a = left, *b = right;
    return a->end <= b->start ? -1 : a->start >= b->end;
}

static struct large_block *find_large(struct owners *owners, uint64_t start, uint64_t end)
{
    struct large_block **found =
        tfind(&(struct large_block){ start, end, 0 }, &owners->large_blocks, compare_blocks);
    return found ? *found : NULL;
}

static void remove_large(struct owners *owners, struct large_block *block)
{
    owners->block_bytes -= block->end - block->start;
    tdelete(block, &owners->large_blocks, compare_blocks);
    free(block);
}

static void add_large(struct owners *owners, struct large_block block)
{
    for (struct large_block *old; (old = find_large(owners, block.start, block.end));)
        remove_large(owners, old);
    tsearch(memcpy(must_allocate(1, sizeof block), &block, sizeof block), &owners->large_blocks,
            compare_blocks);
    owners->block_bytes += block.end - block.start;
    struct owned_page *page;
    for (uint64_t at = page_floor(block.start); (page = next_page(owners, &at, block.end)); at += PAGE_BYTES)
        page->had_block = true;
}

/* The index of the first block that ends after the offset. */
static size_t search_small(const struct owned_page *page, uint64_t offset)
{
    size_t low = 0;
    for (size_t high = page->count; low < high;) {
        size_t middle = (low + high) / 2;
        if ((uint64_t)page->blocks[middle].offset + page->blocks[middle].bytes <= offset)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void remove_small(struct owners *owners, struct owned_page *page, size_t index)
{
    owners->block_bytes -= page->blocks[index].bytes;
    memmove(page->blocks + index, page->blocks + index + 1, (--page->count - index) * sizeof *page->blocks);
}

static void add_small(struct owners *owners, struct owned_page *page, struct small_block block)
{
    size_t index = search_small(page, block.offset);
    while (index < page->count && page->blocks[index].offset < block.offset + block.bytes)
        remove_small(owners, page, index);
    if (page->count == page->room) {
        page->room = (uint16_t)(page->room + page->room / 2 + 3);
        page->blocks = must_reallocate(page->blocks, page->room, sizeof block);
    }
    memmove(page->blocks + index + 1, page->blocks + index, (page->count++ - index) * sizeof block);
    page->blocks[index] = block;
    page->had_block = true;
    owners->block_bytes += block.bytes;
}

void owners_define_site(struct owners *owners, uint32_t site, uint32_t stack)
{
    if (site >= MOST_SITES)
        return;
    if (site >= owners->site_room) {
        size_t room = 2 * (size_t)site + 64;
        owners->site_stacks = must_reallocate(owners->site_stacks, room, sizeof stack);
        memset(owners->site_stacks + owners->site_room, 0, (room - owners->site_room) * sizeof stack);
        owners->site_room = room;
    }
    owners->site_stacks[site] = stack;
}

void owners_allocate(struct owners *owners, uint64_t address, uint64_t bytes, uint64_t site)
{
    uint32_t stack = site < owners->site_room ? owners->site_stacks[site] : 0;
    if (address >= ADDRESS_END || !bytes || bytes > LARGEST_BLOCK_BYTES)
        return;
    if (bytes > PAGE_BYTES) {
        add_large(owners, (struct large_block){ address, address + bytes, stack });
        return;
    }
    add_small(owners, make_page(owners, address),
              (struct small_block){ address % PAGE_BYTES, (uint16_t)bytes, stack });
    make_page(owners, address + bytes - 1)->had_block = true;
}

void owners_free(struct owners *owners, uint64_t address)
{
    struct owned_page *page = find_page(owners, address);
    size_t index = page ? search_small(page, address % PAGE_BYTES) : 0;
    if (page && index < page->count && page->blocks[index].offset == address % PAGE_BYTES) {
        remove_small(owners, page, index);
        return;
    }
    struct large_block *block = address < ADDRESS_END ? find_large(owners, address, address + 1) : NULL;
    if (block && block->start == address)
        remove_large(owners, block);
}

static const struct small_block *find_small(struct owners *owners, uint64_t page_address, uint64_t offset)
{
    const struct owned_page *page = find_page(owners, page_address);
    size_t index = page ? search_small(page, offset) : 0;
    return page && index < page->count && page->blocks[index].offset <= offset ? &page->blocks[index] : NULL;
}

static uint32_t block_owner(struct owners *owners, uint64_t address)
{
    const struct small_block *small = find_small(owners, page_floor(address), address % PAGE_BYTES);
    if (!small)
        small = find_small(owners, page_floor(address) - PAGE_BYTES, address % PAGE_BYTES + PAGE_BYTES);
    const struct large_block *large = small ? NULL : find_large(owners, address, address + 1);
    return small ? small->stack : large ? large->stack : 0;
}

uint32_t owners_find(struct owners *owners, uint64_t address)
{
    uint32_t stack = 0;
    for (uint64_t ahead = 0; !stack && address < ADDRESS_END && ahead <= HEADER_BYTES;
         ahead += sizeof address)
        stack = block_owner(owners, address + ahead);
    const struct owned_page *page = stack ? NULL : find_page(owners, address);
    return page ? page->toucher : stack;
}

/* Pages that are unmapped are discarded first, so any that are left have moved to the range just made. */
static void follow_unmapping(struct owners *owners, uint64_t start, uint64_t bytes)
{
    struct owned_page *page;
    for (uint64_t at = start; (page = next_page(owners, &at, start + bytes)); at += PAGE_BYTES) {
        if (page->exists && bytes == owners->mapped_bytes) {
            struct owned_page *moved = make_page(owners, owners->mapped_address + (at - start));
            moved->last_request = page->last_request;
            moved->toucher = page->toucher;
            moved->exists = true;
            moved->is_resident = page->is_resident;
        }
        page->exists = page->is_resident = page->had_block = false;
        page->toucher = 0;
        page->last_request = 0;
    }
}

static void follow_request(struct owners *owners, const struct event *event)
{
    struct owned_page *page = make_page(owners, event->address);
    owners->faults += event->kind == EVENT_FIRST_TOUCH || event->kind == EVENT_REFAULT;
    if (!page->exists)
        page->had_block |= find_large(owners, event->address, event->address + PAGE_BYTES) != NULL;
    /* A page that was read ahead, or was there before the pager, goes to the first that faults on it. */
    if (event->kind == EVENT_FIRST_TOUCH || !page->toucher)
        page->toucher = event->stack;
    page->exists = page->is_resident = true;
    page->last_request = owners->faults;
}

void owners_follow(struct owners *owners, const struct event *event)
{
    if (event->address >= ADDRESS_END)
        return;
    struct owned_page *page = find_page(owners, event->address);
    if (event->kind >= EVENT_FIRST_TOUCH && event->kind <= EVENT_ADOPT) {
        follow_request(owners, event);
    } else if (event->kind == EVENT_MAP) {
        owners->mapped_address = event->address;
        owners->mapped_bytes = event->value;
    } else if (event->kind == EVENT_UNMAP) {
        follow_unmapping(owners, event->address, min_u64(event->value, LARGEST_BLOCK_BYTES));
    } else if (page && (event->kind == EVENT_EVICT || event->kind == EVENT_RESTORE)) {
        page->is_resident = event->kind == EVENT_RESTORE;
    } else if (page && event->kind == EVENT_DISCARD) {
        page->exists = page->is_resident = false;
    }
}

bool owners_count_is_due(const struct owners *owners)
{
    return owners->faults >= owners->counted_faults + owners->counted_faults / 4 + FIRST_COUNT_FAULTS ||
           owners->block_bytes >= owners->counted_bytes + owners->counted_bytes / 4 + FIRST_COUNT_BYTES;
}

static bool is_cold(const struct owners *owners, const struct owned_page *page)
{
    return !page->is_resident && page->last_request <= owners->faults - owners->faults / 3;
}

static void hold(struct holding *holding, uint64_t bytes, bool cold)
{
    holding->bytes += bytes;
    holding->cold_bytes += cold ? bytes : 0;
}

struct counting {
    struct owners *owners;
    struct holding *holdings;
};

static void count_large(const void *node, VISIT visit, void *context)
{
    const struct counting *counting = context;
    const struct large_block *block = *(const struct large_block *const *)node;
    struct holding *holding = &counting->holdings[block->stack];
    struct owned_page *page;
    if (visit != postorder && visit != leaf)
        return;
    hold(holding, block->end - block->start, true);
    for (uint64_t at = page_floor(block->start); (page = next_page(counting->owners, &at, block->end));
         at += PAGE_BYTES)
        if (!is_cold(counting->owners, page))
            holding->cold_bytes -= min_u64(at + PAGE_BYTES, block->end) - max_u64(at, block->start);
}

void owners_count(struct owners *owners, struct holding *holdings)
{
    owners->counted_faults = owners->faults;
    owners->counted_bytes = max_u64(owners->counted_bytes, owners->block_bytes);
    twalk_r(owners->large_blocks, count_large, &(struct counting){ owners, holdings });
    for (const struct chunk *chunk = owners->first_chunk; chunk; chunk = chunk->next) {
        for (const struct owned_page *page = chunk->pages; page < chunk->pages + CHUNK_PAGES; page++) {
            if (page->exists && !page->had_block)
                hold(&holdings[page->toucher], PAGE_BYTES, is_cold(owners, page));
            for (size_t i = 0; i < page->count; i++)
                hold(&holdings[page->blocks[i].stack], page->blocks[i].bytes, is_cold(owners, page));
        }
    }
}

static void *copy_of(const void *items, size_t count, size_t item_bytes)
{
    return count ? memcpy(must_allocate(count, item_bytes), items, count * item_bytes) : NULL;
}

static void inherit_large(const void *node, VISIT visit, void *child)
{
    if (visit == postorder || visit == leaf)
        tsearch(copy_of(*(const void *const *)node, 1, sizeof(struct large_block)),
                &((struct owners *)child)->large_blocks, compare_blocks);
}

struct owners *owners_create(const struct owners *parent)
{
    struct owners *owners = must_allocate(1, sizeof *owners);
    if (!parent)
        return owners;
    owners->site_stacks = copy_of(parent->site_stacks, parent->site_room, sizeof *owners->site_stacks);
    owners->site_room = parent->site_room;
    owners->counted_bytes = owners->block_bytes = parent->block_bytes;
    owners->counted_faults = owners->faults = parent->faults;
    twalk_r(parent->large_blocks, inherit_large, owners);
    for (const struct chunk *chunk = parent->first_chunk; chunk; chunk = chunk->next) {
        struct owned_page *pages =
            memcpy(make_page(owners, chunk->address), chunk->pages, sizeof chunk->pages);
        for (struct owned_page *page = pages; page < pages + CHUNK_PAGES; page++) {
            page->blocks = copy_of(page->blocks, page->count, sizeof *page->blocks);
            page->room = page->count;
        }
    }
    return owners;
}

static void free_chunk(void *item)
{
    struct chunk *chunk = item;
    for (size_t i = 0; i < CHUNK_PAGES; i++)
        free(chunk->pages[i].blocks);
    free(chunk);
}

void owners_destroy(struct owners *owners)
{
    if (!owners)
        return;
    tdestroy(owners->chunks, free_chunk);
    tdestroy(owners->large_blocks, free);
    free(owners->site_stacks);
    free(owners);
}
