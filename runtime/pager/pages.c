/* A radix tree shaped like the kernel's page table, so that a reservation of terabytes costs nothing. */
#include "runtime/pager/pages.h"

#include "runtime/pager/layout.h"
#include "runtime/pager/lazy_pages.h"
#include "runtime/pager/memory.h"

enum { LEVELS = 4, LEVEL_BITS = 9, FANOUT = 1 << LEVEL_BITS, PAGE_BITS = 12, ROOT = 0 };

/* An entry is 0 if empty; otherwise a node's index, or at level 0 a page's number plus one. */
struct node {
    uint32_t used; /* or the next free node */
    uint32_t entries[FANOUT];
};

struct page_table page_table;

static struct node *nodes;
static uint32_t node_room, node_end, free_node;
static uint32_t page_room, free_page = NO_PAGE;

static uint32_t index_at(uint64_t address, int level)
{
    return address >> (PAGE_BITS + level * LEVEL_BITS) & (FANOUT - 1);
}

static uint32_t take_node(void)
{
    uint32_t node = free_node;
    if (!node) {
        nodes = memory_grow(nodes, &node_room, node_end + 1ULL, sizeof *nodes);
        return node_end++;
    }
    free_node = nodes[node].used;
    nodes[node].used = 0;
    return node;
}

static void link_page(uint32_t page, uint64_t address)
{
    if (!nodes)
        take_node();
    uint32_t node = ROOT;
    for (int level = LEVELS - 1; level >= 0; level--) {
        uint32_t entry = nodes[node].entries[index_at(address, level)];
        if (!entry) {
            entry = level ? take_node() : page + 1;
            nodes[node].entries[index_at(address, level)] = entry;
            nodes[node].used++;
        }
        node = entry;
    }
    page_at(page)->number = address / PAGE_BYTES & (ADDRESS_END / PAGE_BYTES - 1);
}

static void unlink_page(uint32_t page)
{
    uint64_t address = page_address(page);
    uint32_t path[LEVELS] = { [LEVELS - 1] = ROOT };
    for (int level = LEVELS - 1; level > 0; level--)
        path[level - 1] = nodes[path[level]].entries[index_at(address, level)];
    for (int level = 0; level < LEVELS; level++) {
        struct node *node = &nodes[path[level]];
        node->entries[index_at(address, level)] = 0;
        if (--node->used || path[level] == ROOT)
            return;
        node->used = free_node;
        free_node = path[level];
    }
}

uint32_t pages_first_in(uint64_t start, uint64_t end)
{
    end = nodes ? min_u64(end, ADDRESS_END) : 0;
    while (start < end) {
        uint32_t entry = ROOT;
        int level = LEVELS;
        do
            level--;
        while ((entry = nodes[entry].entries[index_at(start, level)]) && level);
        if (entry)
            return entry - 1;
        start = (start | (((uint64_t)1 << (PAGE_BITS + level * LEVEL_BITS)) - 1)) + 1;
    }
    return NO_PAGE;
}

uint32_t pages_find(uint64_t address)
{
    return pages_first_in(address, address + 1);
}

uint32_t pages_obtain(uint64_t address)
{
    uint32_t page = pages_find(address);
    if (page != NO_PAGE)
        return page;
    page = free_page;
    if (page != NO_PAGE) {
        free_page = page_at(page)->older;
    } else {
        page_table.pages =
            memory_grow(page_table.pages, &page_room, page_table.end + 1ULL, sizeof(struct page));
        page = page_table.end++;
    }
    page_at(page)->place = PLACE_STORED;
    page_table.counts[STANDING_ABSENT]++;
    link_page(page, address);
    return page;
}

void pages_destroy(uint32_t page)
{
    lazy_pages_forget(page);
    unlink_page(page);
    page_table.counts[page_at(page)->standing]--;
    *page_at(page) = (struct page){ .listed = page_at(page)->listed, .older = free_page };
    free_page = page;
}

void pages_relocate(uint32_t page, uint64_t address)
{
    unlink_page(page);
    link_page(page, address);
}

void pages_visit(uint64_t start, uint64_t end, void (*visit)(uint32_t page))
{
    for (uint32_t page; (page = pages_first_in(start, end)) != NO_PAGE;) {
        start = page_address(page) + PAGE_BYTES;
        visit(page);
    }
}
