#include "runtime/store/store.h"

#include <inttypes.h>
#include <stdlib.h>

#include "runtime/common/units.h"
#include "runtime/store/kinds.h"

_Static_assert(MEMTIDE_STORE_PAGE_BYTES == PAGE_BYTES, "a slot holds one page");
_Static_assert(MEMTIDE_STORE_UNLIMITED == SIZE_UNLIMITED, "the two are passed for each other");

struct store {
    const struct memtide_store *table;
    void *state;
    uint64_t slots;
    int descriptor;
};

static uint64_t whole_grains(uint64_t slots)
{
    return slots == SIZE_UNLIMITED ? slots : slots - slots % STORE_GRAIN_SLOTS;
}

static int pass_on(const struct store *store, const struct memtide_store_error *cause, struct error *error)
{
    return error_set(error, "%s store: %.*s", store->table->name, (int)sizeof cause->text,
                     cause->text[0] ? cause->text : "it failed, and gave no cause");
}

static int start(struct store *store, const struct store_options *options, struct error *error)
{
    struct memtide_store_error cause = { "" };
    struct memtide_store_config config = {
        .version = MEMTIDE_STORE_VERSION,
        .flags = options->overwrite ? MEMTIDE_STORE_OVERWRITE : 0,
        .max_slots = options->limit_bytes == SIZE_UNLIMITED ? SIZE_UNLIMITED
                                                            : whole_grains(options->limit_bytes / PAGE_BYTES),
    };
    if (!config.max_slots)
        return error_set(error,
                         "a store limit of %" PRIu64 " bytes is too small; give --store-limit 1M or more",
                         options->limit_bytes);
    store->table = store_find(options->kind ? options->kind : "file", &config.argument, error);
    if (!store->table)
        return -1;
    if (store->table->open(&config, &store->state, &cause))
        return pass_on(store, &cause, error);
    uint64_t device_slots = store->table->slots ? store->table->slots(store->state) : SIZE_UNLIMITED;
    store->slots = min_u64(config.max_slots, whole_grains(device_slots));
    store->descriptor = store->table->descriptor ? store->table->descriptor(store->state) : -1;
    return 0;
}

struct store *store_open(const struct store_options *options, struct error *error)
{
    struct store *store = must_allocate(1, sizeof *store);
    if (start(store, options, error)) {
        free(store);
        return NULL;
    }
    if (store->slots)
        return store;
    error_format(error, "%s store: it has room for less than 1 MiB; give it more, or choose another --store",
                 store->table->name);
    store_close(store);
    return NULL;
}

void store_close(struct store *store)
{
    if (store && store->table->close)
        store->table->close(store->state);
    free(store);
}

uint64_t store_slots(const struct store *store)
{
    return store->slots;
}

int store_descriptor(const struct store *store)
{
    return store->descriptor;
}

static int check_range(const struct store *store, uint64_t slot, uint32_t count, struct error *error)
{
    if (count <= excess_u64(store->slots, slot))
        return 0;
    return error_set(error,
                     "%s store: it is full at %" PRIu64 " MiB; raise --store-limit, or give it more room",
                     store->table->name, store->slots / STORE_GRAIN_SLOTS);
}

int store_write(struct store *store, uint64_t slot, const void *pages, uint32_t count, struct error *error)
{
    struct memtide_store_error cause;
    cause.text[0] = 0;
    if (check_range(store, slot, count, error))
        return -1;
    return store->table->write(store->state, slot, pages, count, &cause) ? pass_on(store, &cause, error) : 0;
}

int store_read(struct store *store, uint64_t slot, void *pages, uint32_t count, struct error *error)
{
    struct memtide_store_error cause;
    cause.text[0] = 0;
    if (check_range(store, slot, count, error))
        return -1;
    return store->table->read(store->state, slot, pages, count, &cause) ? pass_on(store, &cause, error) : 0;
}

void store_discard(struct store *store, uint64_t slot, uint32_t count)
{
    count = (uint32_t)min_u64(count, excess_u64(store->slots, slot));
    if (count && store->table->discard)
        store->table->discard(store->state, slot, count);
}

bool store_usage(const struct store *store, struct store_usage *usage)
{
    struct memtide_store_usage counted = { 0, 0 };
    if (!store->table->usage || store->descriptor >= 0)
        return false;
    store->table->usage(store->state, &counted);
    *usage = (struct store_usage){ counted.data_bytes, counted.own_bytes };
    return true;
}
