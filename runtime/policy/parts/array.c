#include "runtime/policy/parts/array.h"

#include "runtime/common/units.h"

void *array_reserve(struct memtide_cache *cache, struct array *array, size_t bytes)
{
    enum { LEAST_BYTES = 256 };
    if (bytes <= array->room_bytes)
        return array->items;
    size_t room_bytes = max_u64(max_u64(bytes, LEAST_BYTES), 2 * array->room_bytes);
    void *items = memtide_reallocate(cache, array->items, array->room_bytes, room_bytes);
    if (items)
        *array = (struct array){ items, room_bytes };
    return items;
}

void array_free(struct memtide_cache *cache, struct array *array)
{
    memtide_reallocate(cache, array->items, array->room_bytes, 0);
}
