#include "runtime/pager/actions.h"

#include <fcntl.h>
#include <string.h>

#include "runtime/common/digits.h"
#include "runtime/os/sys.h"
#include "runtime/os/uffd.h"
#include "runtime/residency/residency.h"
#include "runtime/transfer/contents.h"
#include "runtime/transfer/copy_out.h"
#include "runtime/transfer/frames.h"
#include "runtime/transfer/transfer.h"

/* An allocator has no context, and an address space has one pager. */
static struct pager *allocating_pager;

static void *allocate(void *block, size_t old_bytes, size_t new_bytes)
{
    block = arena_reallocate(&allocating_pager->arena, block, old_bytes, new_bytes);
    if (!block && new_bytes)
        link_die(&allocating_pager->link,
                 "the pager has no memory for its own tables; raise the limit on address space", -ENOMEM);
    return block;
}

static struct pager *pager_of(void *context)
{
    return context;
}

/* io_uring writes to a registered buffer without dirtying it. If it let go between the copy path's copy and
 * its drop, nothing would show that the copy is old. */
static bool may_be_lent(struct pager *pager, uint64_t start, uint64_t end)
{
    if (pager->has_lent)
        FOR_REGIONS_IN (part, &pager->residency.regions, start, end)
            if (part.flags & REGION_LENT)
                return copy_out_has_lasting_pins(&pager->transfer);
    return false;
}

static bool is_in_use(struct pager *pager, uint64_t start, uint32_t count)
{
    uint64_t end = start + count * PAGE_BYTES;
    return thread_table_holds(&pager->threads, start, end) || may_be_lent(pager, start, end);
}

static void unmap(void *context, const uint32_t *pages, uint32_t count)
{
    struct pager *pager = context;
    uint64_t start = page_address(&pager->residency.pages, pages[0]);
    if (pager->exposures)
        return;
    thread_table_begin_unmapping(&pager->threads);
    if (!is_in_use(pager, start, count))
        transfer_unmap(&pager->transfer, pages, count);
    else
        for (uint32_t i = 0; i < count; i++, start += PAGE_BYTES)
            if (!is_in_use(pager, start, 1))
                transfer_unmap(&pager->transfer, pages + i, 1);
    thread_table_end_unmapping(&pager->threads);
}

static bool can_park(void *context, uint32_t count)
{
    return !pager_of(context)->keeps_mapped && frames_have_spare(&pager_of(context)->transfer, count);
}

static bool save(void *context, const uint32_t *pages, uint32_t count)
{
    return contents_save(&pager_of(context)->transfer, pages, count);
}

static void map(void *context, const uint32_t *pages, uint32_t count)
{
    transfer_map(&pager_of(context)->transfer, pages, count);
}

static void allow_writes(void *context, uint32_t page)
{
    const struct pager *pager = context;
    uffd_unprotect(pager->transfer.uffd, page_address(&pager->residency.pages, page));
}

static void release(void *context, uint32_t page)
{
    transfer_release(&pager_of(context)->transfer, page);
}

static uint64_t charge(void *context, uint64_t pages)
{
    return budget_charge(&pager_of(context)->budget, pages);
}

static void insist(void *context, uint64_t pages)
{
    budget_insist(&pager_of(context)->budget, pages);
}

static uint64_t uncharged_pages(void *context)
{
    return budget_free_pages(&pager_of(context)->budget);
}

static void record(void *context, enum event_kind kind, uint32_t page, uint64_t value, uint8_t flags)
{
    journal_event(&pager_of(context)->journal, kind, page, value, flags);
}

static void show_progress(void *context)
{
    journal_progress(&pager_of(context)->journal);
}

static uint64_t time_ns(void *context)
{
    return link_time_ns(&pager_of(context)->link);
}

static enum cache_result ask_policy(void *context, enum policy_step step, uint64_t value)
{
    struct pager *pager = context;
    return remote_policy_ask(&pager->remote_policy, &pager->link, &pager->residency, step, value);
}

static void fail(void *context, const char *text)
{
    link_die(&pager_of(context)->link, text, 0);
}

static bool peek(void *context, uint64_t address, void *buffer)
{
    return transfer_peek(&pager_of(context)->transfer, address, buffer);
}

static struct registers locate(struct registers registers)
{
    const struct thread_record *thread = thread_of_address(registers.sp);
    if (thread)
        return (struct registers){ thread->call_address - 1, thread->call_stack };
    return (struct registers){ entry_program_address(registers.pc, 0), registers.sp };
}

static void start_residency(struct pager *pager)
{
    static const struct residency_actions actions = {
        .unmap = unmap,
        .can_park = can_park,
        .save = save,
        .map = map,
        .allow_writes = allow_writes,
        .release = release,
        .charge = charge,
        .insist = insist,
        .uncharged_pages = uncharged_pages,
        .record = record,
        .show_progress = show_progress,
        .time_ns = time_ns,
        .ask_policy = ask_policy,
        .fail = fail,
    };
    const struct run_settings *run = &pager->link.run->settings;
    const struct residency_settings settings = {
        .policy = run->policy[0] ? cache_builtin(run->policy) : NULL,
        .seed = run->seed,
        .hits = (enum cache_hits)run->hits,
        .uses = run->policy_uses,
        .window_pages = run->window_pages,
        .window_millionths = run->window_millionths,
        .window_mode = run->window_mode,
        .readahead = run->readahead,
    };
    allocating_pager = pager;
    residency_init(&pager->residency, &settings, &actions, pager, allocate);
}

int actions_connect(struct pager *pager)
{
    struct journal *journal = &pager->journal;
    if (!pager->residency.actions)
        start_residency(pager);
    journal->link = &pager->link;
    journal->pages = &pager->residency.pages;
    journal->stored_pages = &pager->transfer.slots.in_use;
    journal->sampler = &pager->sampler;
    journal_start(journal);
    budget_start(&pager->budget, journal);
    affinity_start(&pager->affinity, &pager->link);
    pager->residency.share_pages = pager->budget.share_pages;
    if (!pager->residency.settings.policy)
        remote_policy_start(&pager->remote_policy, &pager->link);
    return transfer_start(&pager->transfer, journal, &pager->residency.pages);
}

/* The /proc that is mounted may be another pid namespace's, where the program's number means a stranger. */
static long open_tasks(const struct pager *pager)
{
    char own[16] = "", seen[16] = "", path[32] = "/proc/";
    digits_put(own, (uint32_t)pager->pid);
    sys_call(SYS_readlinkat, AT_FDCWD, "/proc/self", seen, sizeof seen - 1);
    stpcpy(digits_put(path + strlen(path), (uint32_t)pager->link.pid), "/task");
    return strcmp(own, seen) ? -ENOENT : sys_call(SYS_openat, AT_FDCWD, path, O_PATH | O_CLOEXEC);
}

void actions_start_sampling(struct pager *pager)
{
    if (!pager->link.samples)
        return;
    sampler_attach(&pager->sampler, pager->link.samples, &(struct sampler_helpers){ pager, peek, locate },
                   open_tasks(pager));
    journal_note_modules(&pager->journal);
}

void actions_publish(struct pager *pager)
{
    budget_settle(&pager->budget);
    journal_publish(&pager->journal);
}

void actions_obey_share(struct pager *pager)
{
    if (!budget_refresh(&pager->budget))
        return;
    journal_progress(&pager->journal);
    pager->keeps_mapped &= pager->budget.share_pages == SIZE_UNLIMITED;
    residency_set_share(&pager->residency, pager->budget.share_pages);
    actions_publish(pager);
    budget_obeyed(&pager->budget);
}
