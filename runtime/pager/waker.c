/* The scheduler puts a woken thread on an idle core, unless all that runs on its own is in the idle class.
 * Anyone may enter that class, but leaving it takes a right, and a pager that stayed there would starve. So
 * the pager has a second thread, the waker, which is in the idle class for good and does nothing but wake:
 *
 *     thread faults -> pager maps the page, and sleeps -> waker wakes the thread, which preempts it
 *
 * The waker holds nothing, so it may starve. When no fault follows soon, the pager wakes the thread itself,
 * and does without the waker for a while. A wake too many is harmless: the thread tries its access again.
 *
 * But the pager's process ends only once the waker has run, which can take 100 ms on a busy machine. So a
 * waker is started only after a span of faults that nothing has delayed, and one that starves is told to end.
 */
#include "runtime/pager/waker.h"

#include "runtime/os/sys.h"
#include "runtime/os/uffd.h"
#include "runtime/x86_64/spawn.h"

enum { STACK_BYTES = 4 << 10, FAULTS_TO_BEGIN = 64, TRIAL_FAULTS = 16, STEADY_FAULTS = 256 };
#define FAST_GAP_NS (400 * NS_PER_US) /* with longer gaps there is little to gain */
#define MOST_CREDIT_NS (4 * NS_PER_MS)
#define TRIAL_PATIENCE_NS NS_PER_MS
#define PATIENCE_NS (5 * NS_PER_MS) /* more than a tick, or each sleep would have to set the timer */
#define FIRST_BACKOFF_NS (4 * NS_PER_MS)
#define CALM_GAP_NS NS_PER_MS
#define CALM_SPAN_NS (12 * NS_PER_MS) /* several slices of any other work */
#define SHORTEST_SLICE_NS (100 * NS_PER_US)

static _Alignas(16) char stack[STACK_BYTES];

static int run(void *argument)
{
    struct waker *waker = argument;
    for (;;) {
        uint32_t order = waker->orders;
        if (order == waker->taken) {
            waker->sleeps = true;
            sys_wait_while(&waker->orders, order);
            waker->sleeps = false;
            continue;
        }
        uint64_t address = waker->address;
        waker->taken = order;
        if (!address)
            return 0;
        /* Since Linux 6.12 the sleeping pager still counts as running here, until the scheduler next looks.
         */
        sys_call(SYS_sched_yield);
        uffd_wake(waker->uffd, address);
    }
}

static void give_order(struct waker *waker, uint64_t address)
{
    waker->address = address;
    waker->orders++;
    if (waker->sleeps)
        sys_wake(&waker->orders);
}

void waker_init(struct waker *waker, int uffd, struct affinity *affinity)
{
    bool is_needed = !affinity->link->run->settings.idles_pagers && affinity_has_choice(affinity);
    *waker = (struct waker){ .uffd = uffd, .affinity = affinity, .is_allowed = is_needed };
}

/* A yield can cost a thread its whole slice, and in the idle class it waits 341 times that to make it up. A
 * slice can only be chosen outside that class. */
static bool make_idle(long thread)
{
    struct {
        uint32_t bytes, class;
        uint64_t flags;
        int32_t nice;
        uint32_t priority;
        uint64_t slice_ns, unused[2];
    } slice = { sizeof slice, SCHED_BATCH, .nice = 19, .slice_ns = SHORTEST_SLICE_NS };
    sys_call(SYS_sched_setattr, thread, &slice, 0);
    return sys_call(SYS_sched_setscheduler, thread, SCHED_IDLE, &(struct sched_param){ 0 }) == 0;
}

static void start(struct waker *waker)
{
    enum { SHARING = CLONE_VM | CLONE_FS | CLONE_FILES | CLONE_SIGHAND | CLONE_THREAD | CLONE_UNTRACED };
    waker->lives = true;
    waker->taken = waker->orders;
    long thread =
        spawn_task(run, stack + sizeof stack, SHARING | CLONE_CHILD_CLEARTID, waker, &waker->lives, SYS_MARK);
    if (thread < 0)
        waker->lives = false;
    waker->affinity->companion = thread > 0 ? thread : 0;
    waker->is_allowed = thread > 0 && make_idle(thread);
}

static void settle(struct waker *waker)
{
    if (waker->owed)
        uffd_wake(waker->uffd, waker->address);
    waker->owed = 0;
}

static void back_off(struct waker *waker, uint32_t gained_faults)
{
    backoff_note_end(&waker->backoff, link_time_ns(waker->affinity->link), FIRST_BACKOFF_NS,
                     gained_faults >= STEADY_FAULTS);
}

static void dismiss(struct waker *waker)
{
    if (waker->affinity->companion)
        give_order(waker, 0);
    waker->affinity->companion = 0;
}

void waker_rest(struct waker *waker)
{
    if (waker->is_in_use) {
        settle(waker);
        affinity_untie(waker->affinity);
        back_off(waker, waker->faults);
        if (waker->taken != waker->orders)
            dismiss(waker);
    }
    waker->is_in_use = false;
    waker->faults = 0;
}

static void begin(struct waker *waker, uint32_t thread)
{
    if (!waker->affinity->companion) {
        if (waker->lives || waker->last_fault_ns - waker->calm_since_ns < CALM_SPAN_NS)
            return;
        start(waker);
    }
    waker->is_in_use = waker->is_allowed && affinity_tie(waker->affinity, thread);
    if (!waker->is_in_use)
        back_off(waker, 0);
    waker->faults = 0;
}

bool waker_absorbs(struct waker *waker, uint64_t address)
{
    if (!waker->owed || address != waker->address)
        return false;
    settle(waker);
    return true;
}

void waker_note_fault(struct waker *waker, uint32_t thread)
{
    if (!waker->is_allowed)
        return;
    if (waker->owed == thread && waker->taken == waker->orders)
        waker->owed = 0;
    settle(waker);
    uint64_t now_ns = link_time_ns(waker->affinity->link), gap_ns = now_ns - waker->last_fault_ns;
    waker->last_fault_ns = now_ns;
    if (gap_ns > CALM_GAP_NS)
        waker->calm_since_ns = now_ns;
    waker->credit_ns = min_u64(excess_u64(waker->credit_ns + FAST_GAP_NS, gap_ns), MOST_CREDIT_NS);
    waker->faults += waker->faults < UINT32_MAX;
    if (!waker->credit_ns)
        waker_rest(waker);
    else if (waker->is_in_use)
        affinity_tie(waker->affinity, thread);
    else if (waker->faults >= FAULTS_TO_BEGIN && now_ns >= waker->backoff.retry_ns)
        begin(waker, thread);
}

unsigned waker_manner(const struct waker *waker)
{
    return waker->is_in_use && !waker->owed ? UFFD_UNWOKEN : 0;
}

void waker_hand_over(struct waker *waker, uint32_t thread, uint64_t address)
{
    if (!waker_manner(waker))
        return;
    waker->owed = thread ? thread : UINT32_MAX;
    give_order(waker, address);
}

uint64_t waker_patience_ns(const struct waker *waker)
{
    return !waker->is_in_use ? UINT64_MAX : waker->faults < TRIAL_FAULTS ? TRIAL_PATIENCE_NS : PATIENCE_NS;
}

void waker_end(struct waker *waker)
{
    waker_rest(waker);
    dismiss(waker);
    while (waker->lives)
        sys_call(SYS_futex, &waker->lives, FUTEX_WAIT, true);
}
