/* A policy may prefetch a page that the trace has not come to, and so has no number for. Its cache therefore
 * goes by numbers of its own, one for each address. A page that mremap moves is a new page here. */
#include "tools/sim/informed.h"

#include <stdlib.h>

#include "tools/sim/bulk.h"
#include "tools/sim/dirty.h"
#include "tools/sim/trace/numbering.h"

enum { PROCESS_SHIFT = 36 }; /* above the number of any page of a process */
#define NAMED_PAGE ((uint64_t)1 << 63)

struct informed {
    struct cache *cache;
    struct dirty dirty;
    struct tally tally;

    /* Only if prefetches are simulated. */
    struct numbering *numbering;
    uint32_t *numbers; /* by the sequence's page: 1 + the cache's, or 0 */
    size_t number_room;
    bool *was_loaded; /* by the cache's page */
    size_t loaded_room;
    uint64_t wanted[MEMTIDE_POLICY_MAX_PREFETCH];
    size_t wanted_count;
};

static void note_fetch(void *context, uint64_t address)
{
    struct informed *informed = context;
    informed->wanted[informed->wanted_count++] = address;
}

struct informed *informed_create(const struct trial *trial, uint64_t seed)
{
    const struct memtide_policy *policy = trial->contender->policy;
    struct informed *informed = must_allocate(1, sizeof *informed);
    struct cache_hooks hooks = { .context = informed, .reallocate = bulk_reallocate };
    if (policy->uses & MEMTIDE_USES_PREFETCH && !trial->has_prefetches) {
        informed->numbering = numbering_create();
        hooks.fetch = note_fetch;
    }
    if ((informed->cache = cache_create(policy, &hooks, seed)))
        return informed;
    informed_destroy(informed);
    return NULL;
}

struct cache *informed_cache(const struct informed *informed)
{
    return informed->cache;
}

void informed_destroy(struct informed *informed)
{
    if (!informed)
        return;
    if (informed->numbering)
        numbering_destroy(informed->numbering);
    dirty_free(&informed->dirty);
    free(informed->numbers);
    free(informed->was_loaded);
    free(informed);
}

static enum cache_result request(struct informed *informed, uint32_t page, const struct memtide_request *what)
{
    enum cache_result result = cache_request_described(informed->cache, page, what);
    dirty_request(&informed->dirty, page, result == CACHE_MISS, what->is_write);
    return result;
}

static uint32_t number_of(struct informed *informed, uint64_t key)
{
    uint32_t number;
    numbering_ids(informed->numbering, &key, 1, &number);
    if (number >= SEQUENCE_MAX_PAGES)
        exit(fail("the policy has prefetched more than %u different pages, which is the limit",
                  SEQUENCE_MAX_PAGES));
    informed->was_loaded = room_for(number, informed->was_loaded, &informed->loaded_room, sizeof(bool));
    return number;
}

static uint64_t key_of(const struct step_detail *detail)
{
    return detail->request.address / MEMTIDE_PAGE_BYTES + ((uint64_t)detail->process << PROCESS_SHIFT);
}

/* Of a log's memory only the mapping of the request is known to be paged. */
static enum cache_result fetch(struct informed *informed, struct step_detail detail, uint64_t address)
{
    struct memtide_request *what = &detail.request;
    if (what->mapping && address - what->mapping_start >= what->mapping_bytes)
        return CACHE_HIT;
    what->address = address;
    what->cause = MEMTIDE_CAUSE_PREFETCH;
    what->thread = what->is_write = 0;
    uint32_t number = number_of(informed, key_of(&detail));
    if (cache_holds(informed->cache, number))
        return CACHE_HIT;
    informed->was_loaded[number] = true;
    informed->tally.prefetched++;
    return request(informed, number, what);
}

enum cache_result informed_request(struct informed *informed, uint32_t page, const struct step_detail *detail)
{
    if (!informed->numbering)
        return request(informed, page, &detail->request);
    bool is_named = detail->request.address == MEMTIDE_NO_ADDRESS;
    uint32_t number = number_of(informed, is_named ? NAMED_PAGE | page : key_of(detail));
    informed->numbers = room_for(page, informed->numbers, &informed->number_room, sizeof number);
    if (!informed->numbers[page])
        informed->tally.first_touches_saved +=
            informed->was_loaded[number] && detail->request.cause == MEMTIDE_CAUSE_TOUCH;
    else if (informed->numbers[page] != number + 1)
        informed_forget(informed, page);
    informed->numbers[page] = number + 1;
    informed->was_loaded[number] = true;
    informed->wanted_count = 0;
    enum cache_result result = request(informed, number, &detail->request), fetched = result;
    for (size_t i = 0; i < informed->wanted_count && fetched >= 0 && !is_named; i++)
        fetched = fetch(informed, *detail, informed->wanted[i]);
    return fetched < 0 ? fetched : result;
}

void informed_forget(struct informed *informed, uint32_t page)
{
    uint32_t number = page;
    if (informed->numbering) {
        if (page >= informed->number_room || !informed->numbers[page])
            return;
        number = informed->numbers[page] - 1;
        informed->numbers[page] = 0;
        informed->was_loaded[number] = false;
    }
    dirty_forget(&informed->dirty, number, informed->cache);
    cache_forget(informed->cache, number);
}

void informed_add_tally(const struct informed *informed, struct tally *sum)
{
    sum->writebacks += dirty_writebacks(&informed->dirty, informed->cache);
    sum->prefetched += informed->tally.prefetched;
    sum->first_touches_saved += informed->tally.first_touches_saved;
}
