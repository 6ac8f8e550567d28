/* Two tables with linear probing, each at most half full. A name's key is its hash; names whose hashes
 * collide get slots of their own, told apart by their text. */
#include "tools/sim/trace/numbering.h"

#include <stdlib.h>
#include <string.h>

#include "runtime/base/error.h"
#include "tools/sim/bulk.h"

enum { FIRST_SLOT_BITS = 8, LOOK_AHEAD = 32 };

struct slot {
    uint64_t key;
    uint32_t page_plus_one; /* 0 in an empty slot */
    uint32_t name;          /* an index into name_starts */
};

struct table {
    struct slot *slots;
    unsigned slot_bits;
    uint32_t used;
};

struct numbering {
    struct table ids, names;
    char *text; /* the names, each ended by a zero byte */
    size_t text_bytes, text_room;
    size_t *name_starts;
};

static struct slot *home_slot(const struct table *table, uint64_t key)
{
    key *= 0x9e3779b97f4a7c15;
    return &table->slots[(key ^ key >> 32) * 0xd6e8feb86659fd93 >> (64 - table->slot_bits)];
}

static size_t slot_count(const struct table *table)
{
    return (size_t)1 << table->slot_bits;
}

static struct slot *next_slot(const struct table *table, struct slot *slot)
{
    return slot + 1 == table->slots + slot_count(table) ? table->slots : slot + 1;
}

static struct table table_create(unsigned slot_bits)
{
    struct table table = { .slot_bits = slot_bits };
    table.slots = bulk_must_reallocate(NULL, 0, slot_count(&table) * sizeof *table.slots);
    return table;
}

static void table_free(struct table *table)
{
    bulk_free(table->slots, slot_count(table) * sizeof *table->slots);
}

static void table_grow(struct table *table)
{
    struct table larger = table_create(table->slot_bits + 1);
    for (const struct slot *old = table->slots; old < table->slots + slot_count(table); old++) {
        if (!old->page_plus_one)
            continue;
        struct slot *slot = home_slot(&larger, old->key);
        while (slot->page_plus_one)
            slot = next_slot(&larger, slot);
        *slot = *old;
    }
    larger.used = table->used;
    table_free(table);
    *table = larger;
}

static uint32_t add(struct numbering *numbering, struct table *table, struct slot *slot, uint64_t key)
{
    uint32_t page = numbering_count(numbering);
    *slot = (struct slot){ .key = key, .page_plus_one = page + 1, .name = table->used };
    if (++table->used > slot_count(table) / 2)
        table_grow(table);
    return page;
}

struct numbering *numbering_create(void)
{
    struct numbering *numbering = must_allocate(1, sizeof *numbering);
    numbering->ids = table_create(FIRST_SLOT_BITS);
    numbering->names = table_create(FIRST_SLOT_BITS);
    return numbering;
}

void numbering_destroy(struct numbering *numbering)
{
    table_free(&numbering->ids);
    table_free(&numbering->names);
    free(numbering->text);
    free(numbering->name_starts);
    free(numbering);
}

void numbering_ids(struct numbering *numbering, const uint64_t *ids, size_t count, uint32_t *pages)
{
    struct table *table = &numbering->ids;
    for (size_t i = 0; i < count; i++) {
        if (i + LOOK_AHEAD < count)
            __builtin_prefetch(home_slot(table, ids[i + LOOK_AHEAD]));
        struct slot *slot = home_slot(table, ids[i]);
        while (slot->key != ids[i] && slot->page_plus_one)
            slot = next_slot(table, slot);
        pages[i] = slot->page_plus_one ? slot->page_plus_one - 1 : add(numbering, table, slot, ids[i]);
    }
}

static uint64_t hash_name(const char *name, size_t bytes)
{
    uint64_t hash = 0xcbf29ce484222325;
    for (size_t i = 0; i < bytes; i++)
        hash = (hash ^ (unsigned char)name[i]) * 0x100000001b3;
    return hash;
}

static void keep_name(struct numbering *numbering, const char *name, size_t bytes)
{
    size_t index = numbering->names.used;
    if (!(index & (index - 1)))
        numbering->name_starts = must_reallocate(numbering->name_starts, 2 * index, sizeof(size_t));
    if (numbering->text_bytes + bytes >= numbering->text_room) {
        numbering->text_room = 2 * (numbering->text_bytes + bytes + 1);
        numbering->text = must_reallocate(numbering->text, numbering->text_room, 1);
    }
    numbering->name_starts[index] = numbering->text_bytes;
    *(char *)mempcpy(numbering->text + numbering->text_bytes, name, bytes) = 0;
    numbering->text_bytes += bytes + 1;
}

uint32_t numbering_name(struct numbering *numbering, const char *name, size_t bytes)
{
    struct table *table = &numbering->names;
    uint64_t key = hash_name(name, bytes);
    struct slot *slot = home_slot(table, key);
    for (; slot->page_plus_one; slot = next_slot(table, slot)) {
        if (slot->key != key)
            continue;
        const char *known = numbering->text + numbering->name_starts[slot->name];
        if (!strncmp(known, name, bytes) && !known[bytes])
            return slot->page_plus_one - 1;
    }
    keep_name(numbering, name, bytes);
    return add(numbering, table, slot, key);
}

uint32_t numbering_count(const struct numbering *numbering)
{
    return numbering->ids.used + numbering->names.used;
}
