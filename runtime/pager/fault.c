/* The thread is woken last. By then every victim is unmapped, so that what it touches next does not depend
 * on timing, and the fault is published, so that it is counted even if the process exits at once. */
#include "runtime/pager/fault.h"

#include <string.h>

#include "runtime/pager/budget.h"
#include "runtime/pager/contents.h"
#include "runtime/pager/detach.h"
#include "runtime/pager/engine.h"
#include "runtime/pager/evict.h"
#include "runtime/pager/journal.h"
#include "runtime/pager/lazy_pages.h"
#include "runtime/pager/link.h"
#include "runtime/pager/pages.h"
#include "runtime/pager/peek.h"
#include "runtime/pager/pins.h"
#include "runtime/pager/prefetch.h"
#include "runtime/pager/progress.h"
#include "runtime/pager/regions.h"
#include "runtime/pager/resident.h"
#include "runtime/pager/shelf.h"
#include "runtime/pager/sys.h"
#include "runtime/pager/window.h"

/* A sleep can overshoot by this much, so the end of a delay is spun. */
#define SLEEP_ERROR_NS (200 * NS_PER_US)

static void delay(uint64_t delay_ns)
{
    uint64_t end_ns = link_time_ns() + delay_ns, sleep_ns = excess_u64(delay_ns, SLEEP_ERROR_NS);
    struct timespec sleep = { (time_t)(sleep_ns / NS_PER_SECOND), (long)(sleep_ns % NS_PER_SECOND) };
    if (sleep_ns)
        sys_call(SYS_nanosleep, &sleep);
    while (link_time_ns() < end_ns)
        __builtin_ia32_pause();
}

/* A schedule counted in faults changes the capacity before the program takes another step. */
static void count_towards_alarm(void)
{
    struct run_area *run = run_link.run;
    if (++run->faults < run->fault_alarm)
        return;
    budget_settle();
    journal_publish();
    link_ask(&(struct message){ .kind = MESSAGE_ALARM }, NULL);
    resident_obey();
}

static enum event_kind tell_policy(uint32_t page, uint8_t flags, uint32_t sample)
{
    if (page_at(page)->standing == STANDING_CACHED) {
        page_at(page)->prefetched = false;
        engine_request(page);
        journal_fault(EVENT_SOFT_FAULT, page, flags | EVENT_WAS_RESIDENT, sample);
        return EVENT_SOFT_FAULT;
    }
    enum event_kind kind = page_at(page)->touched ? EVENT_REFAULT : EVENT_FIRST_TOUCH;
    if (run_link.run->settings.readahead)
        prefetch_after(page_address(page));
    if (page_at(page)->standing != STANDING_ABSENT)
        flags |= EVENT_WAS_RESIDENT;
    page_at(page)->prefetched = false;
    resident_request(&page, 1);
    journal_fault(kind, page, flags, sample);
    if (pins_cover(page))
        resident_pin(page);
    return kind;
}

static void serve(uint32_t page, const struct fault *fault)
{
    uint32_t sample = journal_sample_fault();
    if (page_at(page)->place == PLACE_LEAVING)
        evict_recall(page);
    evict_spare(page);
    progress_note_fault(fault->thread, page);
    enum event_kind kind = tell_policy(page, fault->write ? EVENT_WRITE : 0, sample);

    bool parked = page_at(page)->place == PLACE_PARKED;
    uint32_t frame = page_at(page)->frame;
    page_at(page)->place = PLACE_MAPPED;
    window_add(page);
    resident_fit();
    if (kind != EVENT_SOFT_FAULT)
        count_towards_alarm();

    const char *bytes = parked || page_at(page)->slot == NO_SLOT ? NULL : contents_load(&page, 1);
    if (kind == EVENT_REFAULT && run_link.run->settings.fault_delay_ns)
        delay(run_link.run->settings.fault_delay_ns);
    budget_settle();
    journal_end_fault();
    journal_publish();
    if (parked)
        shelf_restore(frame, fault->address);
    else
        uffd_fill(fault->address, bytes);
}

void fault_serve(const struct fault *fault)
{
    if (fault->protected) {
        /* The copy has ended since; if the page went, the thread will fault again. */
        if (uffd_unprotect(fault->address))
            uffd_wake(fault->address);
        return;
    }
    journal_begin(fault->thread);
    uint32_t page = pages_find(fault->address);
    if (page == NO_PAGE && regions_flags_at(fault->address) & REGION_PAGED)
        page = pages_obtain(fault->address);
    if (page == NO_PAGE || page_at(page)->place == PLACE_MAPPED) {
        /* Served, unmapped or lazily freed since; or dropped by a call that no hook saw, and so zeros. */
        shelf_note_stray(fault->address);
        uffd_fill(fault->address, lazy_pages_find(page));
        return;
    }
    if (inject_fires(run_link.run, INJECT_PAGER_CRASH))
        sys_call(SYS_exit, 0);
    serve(page, fault);
}

bool pager_peek(uint64_t page_address, void *page_buffer)
{
    uint32_t page = pages_find(page_address);
    if (page == NO_PAGE || page_at(page)->place == PLACE_MAPPED)
        return detach_read(page_address, page_buffer) == 0;
    if (page_is_shelved(page_at(page)))
        shelf_read(&page_at(page)->frame, 1, page_buffer);
    else
        memcpy(page_buffer, contents_load(&page, 1), PAGE_BYTES);
    return true;
}
