#include "runtime/residency/prefetch.h"

#include "runtime/residency/evict.h"
#include "runtime/residency/nearby.h"
#include "runtime/residency/pins.h"
#include "runtime/residency/resident.h"
#include "runtime/residency/window.h"

enum { FIRST_PAGES = 4, CACHE_FRACTION = 8 };
#define MAX_STRIDE_BYTES (256 * PAGE_BYTES)

static uint64_t most_pages(const struct residency *residency)
{
    return min_u64(BATCH_PAGES - 1,
                   min_u64(residency->limit_pages, residency->window.size_pages) / CACHE_FRACTION);
}

static void fetch(struct residency *residency, uint32_t *pages, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        residency_page(residency, pages[i])->prefetched = true;
    resident_request(residency, pages, count, EVENT_PREFETCH);
    uint32_t kept = 0;
    for (uint32_t i = 0; i < count; i++) {
        residency_record(residency, EVENT_PREFETCH, pages[i], 0);
        if (residency_page(residency, pages[i])->standing == STANDING_CACHED)
            pages[kept++] = pages[i];
    }
    if (kept)
        residency->actions->map(residency->context, pages, kept);
    for (uint32_t i = 0; i < kept; i++) {
        residency_page(residency, pages[i])->place = PLACE_MAPPED;
        window_add(residency, pages[i]);
    }
}

/* Only a fault takes a page from its file. */
static bool can_fetch(const struct residency *residency, uint32_t page)
{
    const struct page *entry = residency_page(residency, page);
    return entry->place == PLACE_STORED && !pins_cover(residency, page) &&
           (entry->touched ||
            !regions_at(&residency->regions, page_address(&residency->pages, page)).file_distance);
}

static bool is_open(const struct residency *residency, uint64_t address)
{
    return (regions_at(&residency->regions, address).flags & (REGION_PAGED | REGION_GUARDED)) == REGION_PAGED;
}

static void run_ahead(struct residency *residency, struct stream *stream, uint64_t strides)
{
    uint32_t pages[BATCH_PAGES], count = 0;
    for (stream->ahead = 0; stream->ahead < strides; stream->ahead++) {
        uint64_t address = stream->last + (stream->ahead + 1) * stream->stride;
        if (!is_open(residency, address))
            break;
        pages[count] = pages_obtain(&residency->pages, address);
        count += can_fetch(residency, pages[count]);
    }
    if (count)
        fetch(residency, pages, count);
}

/* The stream has come out at the far end of what was fetched for it, so those pages were used. */
static void credit(struct residency *residency, const struct stream *stream)
{
    for (uint64_t i = 1; i <= stream->ahead; i++) {
        uint32_t page = pages_find(&residency->pages, stream->last + i * stream->stride);
        if (page != NO_PAGE)
            residency_page(residency, page)->prefetched = false;
    }
}

static uint64_t distance(uint64_t a, uint64_t b)
{
    return a > b ? a - b : b - a;
}

/* False if the fault continues no stream. */
static bool follow_streams(struct residency *residency, uint64_t address)
{
    struct stream *streams = residency->prefetch.streams, *nearest = NULL, *stalest = streams;
    uint64_t now = ++residency->prefetch.ticks;
    for (struct stream *stream = streams; stream < streams + PREFETCH_STREAMS; stream++) {
        if (stream->stride && address == stream->last + (stream->ahead + 1) * stream->stride) {
            credit(residency, stream);
            stream->last = address;
            stream->used_at = now;
            run_ahead(residency, stream,
                      min_u64(max_u64(FIRST_PAGES, 2 * stream->ahead), most_pages(residency)));
            return true;
        }
        if (!stream->ahead && distance(address, stream->last) <= MAX_STRIDE_BYTES &&
            (!nearest || distance(address, stream->last) < distance(address, nearest->last)))
            nearest = stream;
        if (stream->used_at < stalest->used_at)
            stalest = stream;
    }
    uint64_t stride = nearest ? address - nearest->last : 0;
    *(nearest ? nearest : stalest) = (struct stream){ .last = address, .stride = stride, .used_at = now };
    return false;
}

void prefetch_after(struct residency *residency, uint32_t page)
{
    const struct residency_settings *settings = &residency->settings;
    uint32_t pages[BATCH_PAGES], count = 0;
    bool is_fresh = !residency_page(residency, page)->touched;
    /* The sample's own first touches stand for the others, once it is large enough. */
    bool skips_fresh = is_fresh && settings->window_mode == WINDOW_SAMPLE &&
                       sample_shift(residency->pages.end) > SAMPLE_LEAST_SHIFT;
    if (!skips_fresh &&
        (!settings->readahead || follow_streams(residency, page_address(&residency->pages, page))))
        return;
    if (is_fresh)
        count = nearby_fresh(residency, page, pages);
    else if (residency_page(residency, page)->standing == STANDING_ABSENT)
        count = (uint32_t)min_u64(nearby_evicted(residency, page, pages), most_pages(residency));
    if (count)
        fetch(residency, pages, count);
}

void prefetch_wanted(struct residency *residency)
{
    struct policy_details *details = &residency->details;
    uint32_t pages[COUNT_OF(details->wanted)], count = 0;
    for (uint32_t i = 0; i < details->wanted_count; i++) {
        if (!is_open(residency, details->wanted[i]))
            continue;
        uint32_t page = pages_obtain(&residency->pages, details->wanted[i]);
        struct page *entry = residency_page(residency, page);
        if (entry->place == PLACE_LEAVING)
            evict_flush(residency);
        /* The mark keeps a page that is wanted twice from being listed twice. */
        if (can_fetch(residency, page) && !entry->prefetched) {
            entry->prefetched = true;
            pages[count++] = page;
        }
    }
    details->wanted_count = 0;
    if (count)
        fetch(residency, pages, count);
}

void prefetch_pinned(struct residency *residency, uint64_t start, uint64_t end)
{
    evict_flush(residency);
    FOR_PAGES_IN (at, &residency->pages, start, end) {
        struct page *entry = residency_page(residency, at.page);
        if (entry->place == PLACE_STORED && entry->touched) {
            fetch(residency, &(uint32_t){ at.page }, 1);
            entry->prefetched = false;
            resident_pin(residency, at.page);
        }
    }
}

void prefetch_range(struct residency *residency, uint64_t start, uint64_t end)
{
    uint32_t pages[BATCH_PAGES], count = 0;
    uint64_t room = residency->limit_pages;
    FOR_PAGES_IN (at, &residency->pages, start, end) {
        if (!room--)
            break;
        pages[count] = at.page;
        count += can_fetch(residency, at.page);
        if (count == FLOOR_PAGES) {
            fetch(residency, pages, count);
            count = 0;
        }
    }
    if (count)
        fetch(residency, pages, count);
}

void prefetch_all(struct residency *residency)
{
    evict_flush(residency);
    prefetch_range(residency, 0, ADDRESS_END);
    FOR_PAGES_IN (at, &residency->pages, 0, ADDRESS_END)
        if (residency_page(residency, at.page)->place == PLACE_PARKED) {
            resident_unpark(residency, at.page);
            window_add(residency, at.page);
        }
    /* A debugger's write cannot wait for the pager either. */
    FOR_PAGES_IN (at, &residency->pages, 0, ADDRESS_END)
        if (residency_page(residency, at.page)->clean)
            residency->actions->allow_writes(residency->context, at.page);
}
