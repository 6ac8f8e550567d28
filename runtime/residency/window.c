#include "runtime/residency/window.h"

/* One instruction can need six pages at once. */
enum { LEAST_PAGES = 8, MILLION = 1000000 };

void window_resize(struct residency *residency)
{
    const struct residency_settings *settings = &residency->settings;
    if (settings->hits != CACHE_HITS_WINDOW)
        return;
    uint64_t part =
        min_u64(residency->limit_pages, (uint64_t)1 << 40) * settings->window_millionths / MILLION;
    residency->window.size_pages =
        max_u64(LEAST_PAGES, settings->window_pages ? settings->window_pages : part);
}

void window_add(struct residency *residency, uint32_t page)
{
    struct window *window = &residency->window;
    struct page *pages = residency->pages.pages, *entry = &pages[page];
    if (residency->settings.hits != CACHE_HITS_WINDOW || entry->windowed || entry->place != PLACE_MAPPED ||
        entry->standing != STANDING_CACHED)
        return;
    entry->windowed = true;
    entry->older = window->newest;
    entry->newer = NO_PAGE;
    *(window->newest == NO_PAGE ? &window->oldest : &pages[window->newest].newer) = page;
    window->newest = page;
    window->count++;
}

void window_remove(struct residency *residency, uint32_t page)
{
    struct window *window = &residency->window;
    struct page *pages = residency->pages.pages, *entry = &pages[page];
    if (!entry->windowed)
        return;
    entry->windowed = false;
    *(entry->older == NO_PAGE ? &window->oldest : &pages[entry->older].newer) = entry->newer;
    *(entry->newer == NO_PAGE ? &window->newest : &pages[entry->newer].older) = entry->older;
    window->count--;
}

uint32_t window_take_excess(struct residency *residency)
{
    const struct window *window = &residency->window;
    uint32_t page = window->count > window->size_pages ? window->oldest : NO_PAGE;
    if (page != NO_PAGE)
        window_remove(residency, page);
    return page;
}
