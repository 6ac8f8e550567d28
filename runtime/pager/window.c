#include "runtime/pager/window.h"

#include "runtime/pager/link.h"
#include "runtime/pager/pages.h"
#include "runtime/policy/cache.h"

/* One instruction can need six pages at once. */
enum { LEAST_PAGES = 8, MILLION = 1000000 };

static uint32_t oldest = NO_PAGE, newest = NO_PAGE;
static uint64_t count, size_pages = SIZE_UNLIMITED;

void window_resize(uint64_t limit_pages)
{
    const struct run_settings *settings = &run_link.run->settings;
    if (settings->hits != CACHE_HITS_WINDOW)
        return;
    uint64_t share = min_u64(limit_pages, (uint64_t)1 << 40) * settings->window_millionths / MILLION;
    size_pages = max_u64(LEAST_PAGES, settings->window_pages ? settings->window_pages : share);
}

uint64_t window_pages(void)
{
    return size_pages;
}

void window_add(uint32_t page)
{
    struct page *entry = page_at(page);
    if (run_link.run->settings.hits != CACHE_HITS_WINDOW || entry->windowed || entry->place != PLACE_MAPPED ||
        entry->standing != STANDING_CACHED)
        return;
    entry->windowed = true;
    entry->older = newest;
    entry->newer = NO_PAGE;
    *(newest == NO_PAGE ? &oldest : &page_at(newest)->newer) = page;
    newest = page;
    count++;
}

void window_remove(uint32_t page)
{
    struct page *entry = page_at(page);
    if (!entry->windowed)
        return;
    entry->windowed = false;
    *(entry->older == NO_PAGE ? &oldest : &page_at(entry->older)->newer) = entry->newer;
    *(entry->newer == NO_PAGE ? &newest : &page_at(entry->newer)->older) = entry->older;
    count--;
}

uint32_t window_take_excess(void)
{
    uint32_t page = count > size_pages ? oldest : NO_PAGE;
    if (page != NO_PAGE)
        window_remove(page);
    return page;
}
