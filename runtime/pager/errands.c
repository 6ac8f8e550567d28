#include "runtime/pager/errands.h"

#include <sys/signalfd.h>

#include "runtime/os/sys.h"
#include "runtime/pager/fault.h"

#define ERRANDS ((struct errand_page *)ERRANDS_START)

int errands_start(struct pager *pager)
{
    uint64_t signals = (uint64_t)1 << (ERRAND_SIGNAL - 1);
    pager->errand_signals = -1;
    if (!pager->transfer.user_mode_only)
        return 0;
    int result = memory_extend(ERRANDS_START, 0, PAGE_BYTES);
    if (result && result != -EEXIST)
        return result;
    *ERRANDS = (struct errand_page){ 0, ERRAND_MARK, pager->link.pid, pager->pid };
    pager->errand_signals = (int)sys_call(SYS_signalfd4, -1, &signals, sizeof signals, SFD_NONBLOCK);
    return pager->errand_signals < 0 ? pager->errand_signals : 0;
}

void errands_take_signal(const struct pager *pager)
{
    struct signalfd_siginfo info;
    sys_call(SYS_read, pager->errand_signals, &info, sizeof info);
}

bool errands_wait(const struct pager *pager)
{
    return pager->errand_signals >= 0 && ERRANDS->wanted;
}

/* The first page comes last, so that it stays whatever the policy does with the others. */
void errands_run(struct pager *pager)
{
    uint64_t wanted = ERRANDS->wanted;
    for (uint64_t count = min_u64(wanted % PAGE_BYTES, ERRAND_MOST_PAGES); count--;) {
        uint64_t address = page_floor(wanted) + count * PAGE_BYTES;
        journal_begin(&pager->journal, 0);
        if (regions_at(&pager->residency.regions, address).flags & REGION_PAGED && !page_is_present(address))
            fault_serve(pager, &(struct fault){ .address = address });
    }
    atomic_compare_exchange_strong(&ERRANDS->wanted, &wanted, 0);
}
