/* A radix tree shaped like the kernel's page table, so that a reservation of terabytes costs nothing. */
#include "runtime/tables/pages.h"

enum { LEVELS = 4, LEVEL_BITS = 9, FANOUT = 1 << LEVEL_BITS, PAGE_BITS = 12, ROOT = 0 };

/* An entry is 0 if empty; otherwise a node's index, or at level 0 a page's number plus one. */
struct page_node {
    uint32_t used; /* or the next free node */
    uint32_t entries[FANOUT];
};

void pages_init(struct page_table *table, array_allocator *allocator)
{
    *table = (struct page_table){ .allocator = allocator, .free_page = NO_PAGE };
}

void pages_free(struct page_table *table)
{
    table->allocator(table->pages, table->room * sizeof *table->pages, 0);
    table->allocator(table->nodes, table->node_room * sizeof *table->nodes, 0);
}

static uint32_t index_at(uint64_t address, int level)
{
    return address >> (PAGE_BITS + level * LEVEL_BITS) & (FANOUT - 1);
}

static uint32_t take_node(struct page_table *table)
{
    uint32_t node = table->free_node;
    if (!node) {
        table->nodes = array_grow(table->allocator, table->nodes, &table->node_room, table->node_end + 1ULL,
                                  sizeof *table->nodes);
        return table->node_end++;
    }
    table->free_node = table->nodes[node].used;
    table->nodes[node].used = 0;
    return node;
}

static void link_page(struct page_table *table, uint32_t page, uint64_t address)
{
    if (!table->nodes)
        take_node(table);
    uint32_t node = ROOT;
    for (int level = LEVELS - 1; level >= 0; level--) {
        uint32_t entry = table->nodes[node].entries[index_at(address, level)];
        if (!entry) {
            entry = level ? take_node(table) : page + 1;
            table->nodes[node].entries[index_at(address, level)] = entry;
            table->nodes[node].used++;
        }
        node = entry;
    }
    page_at(table, page)->number = address / PAGE_BYTES & (ADDRESS_END / PAGE_BYTES - 1);
}

static void unlink_page(struct page_table *table, uint32_t page)
{
    uint64_t address = page_address(table, page);
    uint32_t path[LEVELS] = { [LEVELS - 1] = ROOT };
    for (int level = LEVELS - 1; level > 0; level--)
        path[level - 1] = table->nodes[path[level]].entries[index_at(address, level)];
    for (int level = 0; level < LEVELS; level++) {
        struct page_node *node = &table->nodes[path[level]];
        node->entries[index_at(address, level)] = 0;
        if (--node->used || path[level] == ROOT)
            return;
        node->used = table->free_node;
        table->free_node = path[level];
    }
}

uint32_t pages_first_in(const struct page_table *table, uint64_t start, uint64_t end)
{
    end = table->nodes ? min_u64(end, ADDRESS_END) : 0;
    while (start < end) {
        uint32_t entry = ROOT;
        int level = LEVELS;
        do
            level--;
        while ((entry = table->nodes[entry].entries[index_at(start, level)]) && level);
        if (entry)
            return entry - 1;
        start = (start | (((uint64_t)1 << (PAGE_BITS + level * LEVEL_BITS)) - 1)) + 1;
    }
    return NO_PAGE;
}

uint32_t pages_obtain(struct page_table *table, uint64_t address)
{
    uint32_t page = pages_find(table, address);
    if (page != NO_PAGE)
        return page;
    page = table->free_page;
    if (page != NO_PAGE) {
        table->free_page = page_at(table, page)->older;
    } else {
        table->pages =
            array_grow(table->allocator, table->pages, &table->room, table->end + 1ULL, sizeof(struct page));
        page = table->end++;
    }
    page_at(table, page)->place = PLACE_STORED;
    table->counts[STANDING_ABSENT]++;
    link_page(table, page, address);
    return page;
}

void pages_destroy(struct page_table *table, uint32_t page)
{
    struct page *entry = page_at(table, page);
    unlink_page(table, page);
    table->counts[entry->standing]--;
    *entry = (struct page){ .listed = entry->listed, .older = table->free_page };
    table->free_page = page;
}

void pages_relocate(struct page_table *table, uint32_t page, uint64_t address)
{
    unlink_page(table, page);
    link_page(table, page, address);
}
