#include "runtime/pager/prefetch.h"

#include <stddef.h>

#include "runtime/pager/contents.h"
#include "runtime/pager/journal.h"
#include "runtime/pager/pages.h"
#include "runtime/pager/pins.h"
#include "runtime/pager/regions.h"
#include "runtime/pager/resident.h"
#include "runtime/pager/shelf.h"
#include "runtime/pager/uffd.h"
#include "runtime/pager/window.h"

enum { STREAMS = 8, FIRST_PAGES = 4, CACHE_FRACTION = 8 };
#define MAX_STRIDE_BYTES (256 * PAGE_BYTES)

/* Three faults at equal distances make a stream. Addresses and strides wrap, so one may run downward. */
struct stream {
    uint64_t last; /* its latest fault */
    uint64_t stride;
    uint64_t ahead; /* strides fetched beyond that fault */
    uint64_t used_at;
};

static struct stream streams[STREAMS];
static uint64_t ticks;

static uint64_t most_pages(void)
{
    return min_u64(BATCH_PAGES - 1, min_u64(resident_limit_pages(), window_pages()) / CACHE_FRACTION);
}

static void map_pages(const uint32_t *pages, uint32_t count)
{
    const char *bytes = contents_load(pages, count);
    for (uint32_t at = 0, run; at < count; at += run) {
        uint64_t address = page_address(pages[at]);
        run = 1;
        while (at + run < count && page_address(pages[at + run]) == address + run * PAGE_BYTES)
            run++;
        /* One copy cannot cross from one mapping into the next. */
        long copied = uffd_copy(address, bytes + at * PAGE_BYTES, run);
        for (uint64_t i = copied > 0 ? (uint64_t)copied : 0; i < run; i++)
            uffd_fill(address + i * PAGE_BYTES, bytes + (at + i) * PAGE_BYTES);
    }
    for (uint32_t i = 0; i < count; i++) {
        page_at(pages[i])->place = PLACE_MAPPED;
        window_add(pages[i]);
    }
}

static void fetch(uint32_t *pages, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        page_at(pages[i])->prefetched = true;
    resident_request(pages, count);
    uint32_t kept = 0;
    for (uint32_t i = 0; i < count; i++) {
        journal_page(EVENT_PREFETCH, pages[i], 0);
        if (page_at(pages[i])->standing == STANDING_CACHED)
            pages[kept++] = pages[i];
    }
    map_pages(pages, kept);
}

static bool can_fetch(uint32_t page)
{
    return page_at(page)->place == PLACE_STORED && !pins_cover(page);
}

static void run_ahead(struct stream *stream, uint64_t strides)
{
    uint32_t pages[BATCH_PAGES], count = 0;
    for (stream->ahead = 0; stream->ahead < strides; stream->ahead++) {
        uint64_t address = stream->last + (stream->ahead + 1) * stream->stride;
        if ((regions_flags_at(address) & (REGION_PAGED | REGION_GUARDED)) != REGION_PAGED)
            break;
        pages[count] = pages_obtain(address);
        count += can_fetch(pages[count]);
    }
    if (count)
        fetch(pages, count);
}

/* The stream has come out at the far end of what was fetched for it, so those pages were used. */
static void credit(const struct stream *stream)
{
    for (uint64_t i = 1; i <= stream->ahead; i++) {
        uint32_t page = pages_find(stream->last + i * stream->stride);
        if (page != NO_PAGE)
            page_at(page)->prefetched = false;
    }
}

static uint64_t distance(uint64_t a, uint64_t b)
{
    return a > b ? a - b : b - a;
}

void prefetch_after(uint64_t address)
{
    struct stream *nearest = NULL, *stalest = streams;
    for (struct stream *stream = streams; stream < streams + STREAMS; stream++) {
        if (stream->stride && address == stream->last + (stream->ahead + 1) * stream->stride) {
            credit(stream);
            stream->last = address;
            stream->used_at = ++ticks;
            run_ahead(stream, min_u64(max_u64(FIRST_PAGES, 2 * stream->ahead), most_pages()));
            return;
        }
        if (!stream->ahead && distance(address, stream->last) <= MAX_STRIDE_BYTES &&
            (!nearest || distance(address, stream->last) < distance(address, nearest->last)))
            nearest = stream;
        if (stream->used_at < stalest->used_at)
            stalest = stream;
    }
    uint64_t stride = nearest ? address - nearest->last : 0;
    *(nearest ? nearest : stalest) = (struct stream){ .last = address, .stride = stride, .used_at = ++ticks };
}

static void fetch_and_pin(uint32_t page)
{
    if (page_at(page)->place == PLACE_STORED && page_at(page)->slot != NO_SLOT) {
        fetch(&page, 1);
        page_at(page)->prefetched = false;
        resident_pin(page);
    }
}

void prefetch_pinned(uint64_t start, uint64_t end)
{
    pages_visit(start, end, fetch_and_pin);
}

void prefetch_range(uint64_t start, uint64_t end)
{
    uint32_t pages[BATCH_PAGES], count = 0, page;
    for (uint64_t room = resident_limit_pages(); room && (page = pages_first_in(start, end)) != NO_PAGE;
         room--) {
        start = page_address(page) + PAGE_BYTES;
        pages[count] = page;
        count += can_fetch(page);
        if (count == FLOOR_PAGES) {
            fetch(pages, count);
            count = 0;
        }
    }
    if (count)
        fetch(pages, count);
}
