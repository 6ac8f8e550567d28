/* A hit matters only if it changes a victim. So under WINDOW_AUTO each victim pays for some parks, and
 * without that credit the window grows: a program that fits takes no soft fault, and one that seldom evicts
 * takes few. The oldest page still goes first, so those that are parked and stay so are the coldest. The
 * first victims would be chosen blindly, so there is one advance of credit when memory is nearly full. */
#include "runtime/residency/window.h"

#include "runtime/policy/builtin.h"

enum { NEARLY_FULL_FRACTION = 16, BATCH_FRACTION = 32, MOST_BATCH_PAGES = 64 };

static enum window_mode mode_of(const struct residency *residency)
{
    return residency->settings.window_mode;
}

static bool keeps_leases(const struct residency *residency)
{
    return mode_of(residency) == WINDOW_TRACE || mode_of(residency) == WINDOW_SAMPLE;
}

void window_init(struct residency *residency)
{
    residency->window = (struct window){ .size_pages = SIZE_UNLIMITED };
    for (int level = 0; level < LEASE_LEVELS; level++)
        residency->window.queues[level] = (struct window_queue){ NO_PAGE, NO_PAGE };
}

void window_free(struct residency *residency)
{
    residency->allocator(residency->window.leases, residency->window.lease_room * sizeof(struct lease), 0);
}

void window_resize(struct residency *residency)
{
    const struct residency_settings *settings = &residency->settings;
    if (settings->hits == CACHE_HITS_WINDOW && !keeps_leases(residency))
        residency->window.size_pages =
            window_size_pages(settings->window_pages, settings->window_millionths, residency->limit_pages);
}

static struct window_queue *queue_of(struct residency *residency, uint32_t page)
{
    struct window *window = &residency->window;
    return &window->queues[mode_of(residency) == WINDOW_TRACE ? window->leases[page].level : 0];
}

static bool can_enter(const struct page *page)
{
    return !page->windowed && page->place == PLACE_MAPPED && page->standing == STANDING_CACHED;
}

static void push(struct residency *residency, uint32_t page)
{
    struct window_queue *queue = queue_of(residency, page);
    struct page *pages = residency->pages.pages, *entry = &pages[page];
    entry->windowed = true;
    entry->older = queue->newest;
    entry->newer = NO_PAGE;
    *(queue->newest == NO_PAGE ? &queue->oldest : &pages[queue->newest].newer) = page;
    queue->newest = page;
    residency->window.count++;
}

bool window_samples(const struct residency *residency, uint64_t address)
{
    return mode_of(residency) == WINDOW_SAMPLE && sample_depth(address) >= sample_shift(residency->pages.end);
}

/* False for a page outside the sample. Its depth is kept as its level, since mremap may move it. */
static bool grant_lease(struct residency *residency, uint32_t page)
{
    struct window *window = &residency->window;
    uint32_t peak_pages = residency->pages.end;
    window->leases = array_grow(residency->allocator, window->leases, &window->lease_room, peak_pages,
                                sizeof(struct lease));
    struct lease *lease = &window->leases[page];
    if (mode_of(residency) == WINDOW_TRACE) {
        lease_renew(lease, ++window->now, peak_pages);
        return true;
    }
    window->soft_faults += lease->granted;
    if (!lease->granted)
        *lease =
            (struct lease){ .level = sample_depth(page_address(&residency->pages, page)), .granted = true };
    window->size_pages = max_u64(WINDOW_LEAST_PAGES, sample_window_pages(peak_pages, window->soft_faults) >>
                                                         sample_shift(peak_pages));
    return lease->level >= sample_shift(peak_pages);
}

void window_add(struct residency *residency, uint32_t page)
{
    if (can_enter(residency_page(residency, page)) &&
        (keeps_leases(residency) ? grant_lease(residency, page)
                                 : residency->settings.hits == CACHE_HITS_WINDOW))
        push(residency, page);
}

void window_remove(struct residency *residency, uint32_t page)
{
    struct page *pages = residency->pages.pages, *entry = &pages[page];
    if (!entry->windowed)
        return;
    struct window_queue *queue = queue_of(residency, page);
    entry->windowed = false;
    *(entry->older == NO_PAGE ? &queue->oldest : &pages[entry->older].newer) = entry->newer;
    *(entry->newer == NO_PAGE ? &queue->newest : &pages[entry->newer].older) = entry->older;
    residency->window.count--;
}

void window_forget(struct residency *residency, uint32_t page)
{
    window_remove(residency, page);
    if (page < residency->window.lease_room)
        residency->window.leases[page] = (struct lease){ 0 };
}

static uint32_t expired_page(const struct window *window)
{
    for (const struct window_queue *queue = window->queues; queue < window->queues + LEASE_LEVELS; queue++)
        if (queue->oldest != NO_PAGE && (int32_t)(window->now - window->leases[queue->oldest].end) >= 0)
            return queue->oldest;
    return NO_PAGE;
}

/* Pages that are parked together cost less: neighbours go in one call, and their TLB flushes merge. */
static bool continues_batch(struct window *window)
{
    uint64_t slack_pages =
        window->is_parking ? 0 : min_u64(window->size_pages / BATCH_FRACTION, MOST_BATCH_PAGES);
    return window->is_parking =
               window->credit_parks && excess_u64(window->count, window->size_pages) > slack_pages;
}

static uint32_t excess_page(struct residency *residency)
{
    struct window *window = &residency->window;
    if (mode_of(residency) == WINDOW_TRACE)
        return expired_page(window);
    if (mode_of(residency) == WINDOW_AUTO ? !continues_batch(window) : window->count <= window->size_pages)
        return NO_PAGE;
    window->credit_parks -= mode_of(residency) == WINDOW_AUTO;
    return window->queues[0].oldest;
}

uint32_t window_take_excess(struct residency *residency)
{
    uint32_t page = excess_page(residency);
    if (page != NO_PAGE)
        window_remove(residency, page);
    return page;
}

/* Otherwise no touch of it would ever be seen again. In the other modes its eviction puts that right. */
void window_put_back(struct residency *residency, uint32_t page)
{
    struct window *window = &residency->window;
    if (!keeps_leases(residency) || !can_enter(residency_page(residency, page)))
        return;
    window->leases[page].end = window->now + lease_length(&window->leases[page], residency->pages.end);
    push(residency, page);
}

void window_note_victim(struct residency *residency)
{
    struct window *window = &residency->window;
    window->observes = true;
    window->credit_parks = min_u64(window->credit_parks + AUTO_PARKS_PER_EVICTION, residency->limit_pages);
}

/* Of the built-in policies only SIEVE parks before its first victim, and then every page. A plug-in gets what
 * it asks for. */
void window_ration_parks(struct residency *residency)
{
    struct window *window = &residency->window;
    uint64_t limit_pages = residency->limit_pages;
    if (mode_of(residency) != WINDOW_AUTO)
        return;
    /* Pages that were filled ahead take room that the program may never use. */
    uint64_t margin_pages = limit_pages / NEARLY_FULL_FRACTION / (residency->settings.readahead ? 2 : 1);
    if (!window->observes && residency->pages.counts[STANDING_CACHED] > limit_pages - margin_pages) {
        window->observes = true;
        window->credit_parks = limit_pages / 2;
    }
    if (!window->observes && residency->parks.count && residency->settings.policy == &policy_sieve) {
        residency->parks.count = 0;
        window->owes_parks = true;
    } else if (window->observes && window->owes_parks) {
        for (uint32_t page = 0; page < residency->pages.end; page++)
            page_list_add(residency->allocator, &residency->parks, page);
        window->owes_parks = false;
    }
}
