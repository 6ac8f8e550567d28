/* A piece of work is a fault, a request, or the chores that no thread is waiting for. Each begins in
 * begin_work and ends in end_work, and the pager has the turn between them. */
#include "runtime/pager/loop.h"

#include <poll.h>

#include "runtime/os/sys.h"
#include "runtime/pager/actions.h"
#include "runtime/pager/errands.h"
#include "runtime/pager/exposure.h"
#include "runtime/pager/fault.h"
#include "runtime/pager/lifetime.h"
#include "runtime/pager/service.h"
#include "runtime/pager/validate.h"
#include "runtime/residency/evict.h"
#include "runtime/residency/prefetch.h"
#include "runtime/residency/residency.h"
#include "runtime/residency/resident.h"
#include "runtime/transfer/frames.h"

/* Under a stream of faults the pager never sleeps, and must look now and then for the supervisor's end. */
enum { FAULTS_BETWEEN_POLLS = 1024 };

void loop_commit(struct pager *pager)
{
    frames_finish_discards(&pager->transfer);
    resident_fit(&pager->residency);
    if (pager->link.run->settings.policy_counts)
        remote_policy_flush(&pager->remote_policy, &pager->link, &pager->residency);
    actions_publish(pager);
}

/* Gives the doorbell's page that it has filled. */
static uint64_t serve_request(struct pager *pager)
{
    enum request_kind kind = pager->mailbox.request.kind;
    journal_begin(&pager->journal, pager->mailbox.thread);
    if (kind == REQUEST_RIGHTS || kind == REQUEST_CONFINE || kind == REQUEST_RETIRE)
        waker_end(&pager->waker);
    else if (kind >= REQUEST_EXEC && !request_is_for_log(kind))
        waker_rest(&pager->waker);
    long answer = service_perform(pager, &pager->mailbox.request);
    if (kind <= REQUEST_ADVISED)
        exposure_extend(pager);
    /* The later kinds hand the memory on as it is. */
    if (kind < REQUEST_FORK && !request_is_for_log(kind))
        loop_commit(pager);
    uint32_t thread = pager->mailbox.thread;
    uint64_t bell =
        request_answer(&pager->mailbox, pager->transfer.uffd, answer, waker_manner(&pager->waker));
    waker_hand_over(&pager->waker, thread, bell);
    if (kind > REQUEST_FORK) {
        request_stop(pager->transfer.uffd);
        lifetime_end(pager);
    }
    return bell;
}

static bool has_program_ended(const struct pager *pager)
{
    struct pollfd program = { .fd = pager->link.program, .events = POLLIN };
    return sys_call(SYS_ppoll, &program, 1, &(struct timespec){ 0 }) > 0;
}

/* A request goes first, since it may record a change that the kernel has made already. Gives the last
 * doorbell that was filled, or 0. */
static uint64_t begin_work(struct pager *pager, uint32_t thread)
{
    uint64_t bell = 0;
    for (;;) {
        while (!request_begin_turn(&pager->mailbox))
            lifetime_check(pager, has_program_ended(pager));
        if (!pager->mailbox.asked)
            break;
        bell = serve_request(pager);
    }
    if (pager->mailbox.owner_is_dead)
        request_free_lock_of_dead(&pager->mailbox);
    journal_begin(&pager->journal, thread);
    return bell;
}

static void load_for_debugger(struct pager *pager)
{
    actions_obey_share(pager);
    pager->keeps_mapped = pager->budget.share_pages == SIZE_UNLIMITED;
    prefetch_all(&pager->residency);
    loop_commit(pager);
    pager->link.member->must_load = false;
}

static void do_chores(struct pager *pager)
{
    struct residency *residency = &pager->residency;
    uint64_t resident = pages_resident(&residency->pages);
    journal_begin(&pager->journal, 0);
    if (errands_wait(pager))
        errands_run(pager);
    bool wrote = evict_write_behind(residency);
    evict_retry_if_due(residency);
    /* No fit here: it would park the page that a thread has just been given, at a time left to chance. */
    if (wrote || pages_resident(&residency->pages) != resident)
        actions_publish(pager);
    bool resized = budget_has_news(&pager->budget);
    actions_obey_share(pager);
    if (resized && pages_resident(&residency->pages) > residency->share_pages) {
        residency_release_holds(residency);
        actions_publish(pager);
    }
}

static void end_work(struct pager *pager)
{
    do_chores(pager);
    if (pager->link.member->must_load)
        load_for_debugger(pager);
    validate_pager(pager);
    request_end_turn(&pager->mailbox);
}

static void await_work(struct pager *pager, uint64_t until_ns)
{
    enum { FAULTS, SUPERVISOR, PROGRAM, ERRANDS };
    struct pollfd sources[] = { [FAULTS] = { .fd = pager->transfer.uffd, .events = POLLIN },
                                [SUPERVISOR] = { .fd = pager->link.socket, .events = POLLIN },
                                [PROGRAM] = { .fd = pager->link.program, .events = POLLIN },
                                [ERRANDS] = { .fd = pager->errand_signals, .events = POLLIN } };
    uint64_t wait_ns =
        min_u64(until_ns == UINT64_MAX ? until_ns : excess_u64(until_ns, link_time_ns(&pager->link)),
                lifetime_pause_ns(pager));
    wait_ns = min_u64(wait_ns, waker_patience_ns(&pager->waker));
    struct timespec wait = clock_span(wait_ns);
    sys_call(SYS_ppoll, sources, COUNT_OF(sources), wait_ns == UINT64_MAX ? NULL : &wait);
    if (wait_ns && !sources[FAULTS].revents)
        waker_rest(&pager->waker);
    lifetime_check(pager, sources[PROGRAM].revents);
    if (sources[ERRANDS].revents)
        errands_take_signal(pager);
    if (sources[SUPERVISOR].revents)
        link_listen(&pager->link);
}

static uint64_t next_chore_ns(const struct pager *pager)
{
    return errands_wait(pager) || budget_has_news(&pager->budget) || pager->mailbox.owner_is_dead ||
                   pager->link.member->must_load
               ? 0
               : evict_next_retry_ns(&pager->residency);
}

void loop_run(struct pager *pager)
{
    bool waited = false;
    for (uint32_t served = 0;;) {
        struct fault fault;
        /* The thread that was served last cannot run before the pager has slept. */
        if ((pager->waker.owed && !waited) || !uffd_next_fault(pager->transfer.uffd, &fault)) {
            uint64_t until_ns = next_chore_ns(pager);
            if (until_ns != UINT64_MAX && until_ns <= link_time_ns(&pager->link)) {
                begin_work(pager, 0);
                end_work(pager);
            }
            await_work(pager, next_chore_ns(pager));
            waited = true;
            continue;
        }
        if (!fault.protected && waker_absorbs(&pager->waker, fault.address))
            continue;
        bool is_doorbell = request_is_doorbell(fault.address);
        if (waited && !is_doorbell)
            affinity_follow(&pager->affinity, fault.thread);
        waited = false;
        waker_note_fault(&pager->waker, fault.thread);
        uint64_t filled = begin_work(pager, fault.thread);
        if (!is_doorbell) {
            actions_obey_share(pager);
            fault_serve(pager, &fault);
        } else if (fault.address != filled) {
            request_fill_doorbell(pager->transfer.uffd, fault.address, 0);
        }
        end_work(pager);
        if (++served % FAULTS_BETWEEN_POLLS == 0)
            await_work(pager, 0);
    }
}
