/* The story of a fault is fault_serve, at the end of this file. */
#include "runtime/pager/fault.h"

#include "runtime/os/sys.h"
#include "runtime/pager/actions.h"
#include "runtime/pager/file_pages.h"
#include "runtime/residency/residency.h"
#include "runtime/transfer/contents.h"
#include "runtime/transfer/transfer.h"

/* A sleep can overshoot by this much, so the end of a delay is spun. */
#define SLEEP_ERROR_NS (200 * NS_PER_US)

static void delay(const struct link *link)
{
    uint64_t delay_ns = link->run->settings.fault_delay_ns, end_ns = link_time_ns(link) + delay_ns;
    struct timespec sleep = clock_span(excess_u64(delay_ns, SLEEP_ERROR_NS));
    if (delay_ns > SLEEP_ERROR_NS)
        sys_call(SYS_nanosleep, &sleep);
    while (link_time_ns(link) < end_ns)
        processor_relax();
}

/* A schedule counted in faults changes the capacity before the program takes another step. */
static void count_towards_alarm(struct pager *pager)
{
    if (++pager->link.run->faults < pager->link.run->fault_alarm)
        return;
    actions_publish(pager);
    link_ask(&pager->link, &(struct message){ .kind = MESSAGE_ALARM }, NULL);
    actions_obey_share(pager);
}

/* A write met a page that the policy holds to be clean, or one that was being copied out. The copying has
 * ended; if the page went, it faults again. */
static void allow_write(struct pager *pager, const struct fault *fault)
{
    uint32_t page = residency_clean_page(&pager->residency, fault->address);
    if (page != NO_PAGE) {
        journal_sample_fault(&pager->journal, fault->address + fault->offset);
        residency_first_write(&pager->residency, fault->thread, page);
        journal_end_fault(&pager->journal);
        actions_publish(pager);
    }
    if (uffd_unprotect(pager->transfer.uffd, fault->address))
        uffd_wake(pager->transfer.uffd, fault->address);
}

/* The gate loads a page by reading it, whatever the call will do. */
static uint8_t event_flags(struct pager *pager, const struct fault *fault)
{
    enum call_use use = pager->transfer.user_mode_only ? thread_table_call_use(&pager->threads, fault->thread)
                                                       : USE_NOT_FOR_CALL;
    return (fault->write || use == USE_CALL_WRITES ? EVENT_WRITE : 0) | (use ? EVENT_FOR_CALL : 0);
}

void fault_serve(struct pager *pager, const struct fault *fault)
{
    struct residency *residency = &pager->residency;
    struct transfer *transfer = &pager->transfer;
    if (fault->protected) {
        allow_write(pager, fault);
        return;
    }

    /* 1. Find the page. Another thread's fault may have brought it already. */
    uint32_t page = residency_missing_page(residency, fault->address);
    if (page == NO_PAGE) {
        transfer_map_unexpected(transfer, fault->address);
        return;
    }
    if (inject_fires(pager->link.run, INJECT_PAGER_CRASH))
        sys_exit_process(0);

    /* 2. The first touch of a private view of a file takes the file's bytes. */
    const char *bytes = NULL;
    if (!residency_page(residency, page)->touched && !file_pages_read(pager, page, &bytes))
        return;

    /* 3. Tell the policy. It names victims, and they are unmapped at once. */
    journal_sample_fault(&pager->journal, fault->address + fault->offset);
    struct arrival arrival = residency_fault(residency, fault->thread, page, event_flags(pager, fault));
    if (arrival.kind != EVENT_SOFT_FAULT)
        count_towards_alarm(pager);

    /* 4. Read the page from the store, unless it is still in a frame, or is all zeros. */
    if (!arrival.parked && residency_page(residency, page)->slot != NO_SLOT)
        bytes = contents_load(transfer, &page, 1);
    if (arrival.kind == EVENT_REFAULT && pager->link.run->settings.fault_delay_ns)
        delay(&pager->link);

    /* 5. Publish the fault, so that it is counted even if the process exits at once. */
    journal_end_fault(&pager->journal);
    actions_publish(pager);

    /* 6. Map the page, which wakes the thread. That comes last, so that what the thread touches next does
     * not depend on timing. The victims are written later, in a batch. */
    unsigned manner =
        transfer_manner(transfer, residency_page(residency, page)) | waker_manner(&pager->waker);
    if (arrival.parked)
        transfer_map_frame(transfer, fault->address, arrival.frame, manner);
    else
        transfer_map_bytes(transfer, fault->address, bytes, manner);
    waker_hand_over(&pager->waker, fault->thread, fault->address);
}
