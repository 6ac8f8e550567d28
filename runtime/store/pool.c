#include "runtime/store/pool.h"

#include <string.h>

struct place {
    uint32_t cell;
    uint32_t bytes; /* 0 if the slot holds nothing */
};

enum { OWNER_BYTES = sizeof(uint32_t) };

static uint32_t class_of(uint32_t bytes)
{
    return (OWNER_BYTES + bytes - 1) / POOL_STEP_BYTES;
}

static uint64_t cell_bytes(uint32_t bytes)
{
    return ((uint64_t)class_of(bytes) + 1) * POOL_STEP_BYTES;
}

static char *cell_at(const struct pool *pool, struct place place)
{
    return pool->classes[class_of(place.bytes)].cells.base + place.cell * cell_bytes(place.bytes);
}

static struct place *places(const struct pool *pool)
{
    return (struct place *)pool->places.base;
}

static bool holds(const struct pool *pool, uint32_t slot)
{
    return slot < pool->places.held_bytes / sizeof(struct place) && places(pool)[slot].bytes;
}

static bool grow(struct pool *pool, struct arena *arena, uint64_t bytes)
{
    uint64_t before_bytes = arena->held_bytes;
    bool grown = arena_grow(arena, bytes);
    pool->own_bytes += arena->held_bytes - before_bytes;
    return grown;
}

bool pool_put(struct pool *pool, uint32_t slot, const void *block, uint32_t bytes)
{
    struct pool_class *group = &pool->classes[class_of(bytes)];
    pool_drop(pool, slot);
    if (!grow(pool, &pool->places, ((uint64_t)slot + 1) * sizeof(struct place)) ||
        !grow(pool, &group->cells, ((uint64_t)group->count + 1) * cell_bytes(bytes)))
        return false;
    places(pool)[slot] = (struct place){ group->count++, bytes };
    char *cell = cell_at(pool, places(pool)[slot]);
    memcpy(cell, &slot, OWNER_BYTES);
    memcpy(cell + OWNER_BYTES, block, bytes);
    pool->blocks++;
    return true;
}

const void *pool_get(const struct pool *pool, uint32_t slot, uint32_t *bytes)
{
    if (!holds(pool, slot))
        return NULL;
    *bytes = places(pool)[slot].bytes;
    return cell_at(pool, places(pool)[slot]) + OWNER_BYTES;
}

void pool_drop(struct pool *pool, uint32_t slot)
{
    if (!holds(pool, slot))
        return;
    struct place hole = places(pool)[slot];
    struct pool_class *group = &pool->classes[class_of(hole.bytes)];
    const char *last = cell_at(pool, (struct place){ --group->count, hole.bytes });
    uint32_t owner;
    memcpy(&owner, last, OWNER_BYTES);
    memmove(cell_at(pool, hole), last, cell_bytes(hole.bytes));
    places(pool)[owner].cell = hole.cell;
    places(pool)[slot].bytes = 0;
    pool->blocks--;
    pool->own_bytes -= group->cells.held_bytes;
    arena_shrink(&group->cells, group->count * cell_bytes(hole.bytes));
    pool->own_bytes += group->cells.held_bytes;
}

void pool_free(struct pool *pool)
{
    arena_free(&pool->places);
    for (size_t i = 0; i < POOL_CLASSES; i++)
        arena_free(&pool->classes[i].cells);
}
