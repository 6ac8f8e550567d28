#include "runtime/pager/request.h"

#include <signal.h>
#include <sys/mman.h>

#include "runtime/pager/pager.h"
#include "runtime/pager/shelf.h"
#include "runtime/pager/sys.h"
#include "runtime/pager/uffd.h"

enum lock_state { UNLOCKED, LOCKED, CONTENDED };
enum phase { IDLE, ASKED, PAUSED, RESUMED };

struct message request_message;
struct request_groups request_groups;

static _Atomic uint32_t lock, phase;
static struct request pending;
static long answer, outcome;
static uint32_t bell;

static uint64_t bell_address(void)
{
    return DOORBELL_START + bell * PAGE_BYTES;
}

uint64_t request_lock(void)
{
    uint64_t all = UINT64_MAX, signals = 0;
    sys_call(SYS_rt_sigprocmask, SIG_SETMASK, &all, &signals, sizeof all);
    uint32_t expected = UNLOCKED;
    if (!atomic_compare_exchange_strong(&lock, &expected, LOCKED))
        while (atomic_exchange(&lock, CONTENDED) != UNLOCKED)
            sys_wait_while(&lock, CONTENDED);
    /* The last holder did not wait for the pager to record what it had done. */
    while (phase == RESUMED)
        sys_wait_while(&phase, RESUMED);
    return signals;
}

void request_unlock(uint64_t signals)
{
    if (atomic_exchange(&lock, UNLOCKED) == CONTENDED)
        sys_call(SYS_futex, &lock, FUTEX_WAKE_PRIVATE, 1);
    sys_call(SYS_rt_sigprocmask, SIG_SETMASK, &signals, 0, sizeof signals);
}

static void clear_doorbell(void)
{
    if (sys_call(SYS_madvise, DOORBELL_START, DOORBELL_PAGES * PAGE_BYTES, MADV_DONTNEED)) {
        shelf_unlock();
        sys_call(SYS_madvise, DOORBELL_START, DOORBELL_PAGES * PAGE_BYTES, MADV_DONTNEED);
    }
}

long request_submit(const struct request *request)
{
    pending = *request;
    /* A page that something else has filled, such as mlockall, does not ring: take the next. */
    phase = ASKED;
    for (uint32_t rings = 0; phase == ASKED; rings++) {
        if (rings > 2 * DOORBELL_PAGES)
            pager_give_up("this process was forked by a call that memtide cannot see, and has no pager",
                          NULL);
        if (++bell == DOORBELL_PAGES) {
            clear_doorbell();
            bell = 0;
        }
        atomic_signal_fence(memory_order_seq_cst);
        (void)*(volatile char *)bell_address();
    }
    return answer;
}

void request_resume(long result)
{
    outcome = result;
    phase = RESUMED;
    sys_wake(&phase);
}

long request_call(const struct request *request)
{
    uint64_t signals = request_lock();
    long result = request_submit(request);
    request_unlock(signals);
    return result;
}

void request_pass(enum request_kind kind, struct message *message)
{
    uint64_t signals = request_lock();
    request_message = *message;
    request_submit(REQUEST(kind, 0));
    *message = request_message;
    request_unlock(signals);
}

void request_start(void)
{
    phase = IDLE;
}

bool request_is_doorbell(uint64_t address)
{
    return address - DOORBELL_START < DOORBELL_PAGES * PAGE_BYTES;
}

static void resolve(uint64_t address)
{
    if (uffd_map_zero_page(address))
        uffd_wake(address);
}

const struct request *request_take(uint64_t address)
{
    if (phase == ASKED && address == bell_address())
        return &pending;
    resolve(address);
    return NULL;
}

static void reply(long result, enum phase next)
{
    uint64_t address = bell_address();
    answer = result;
    phase = next;
    resolve(address);
}

void request_answer(long result)
{
    reply(result, IDLE);
}

long request_pause(long result)
{
    reply(result, PAUSED);
    while (phase == PAUSED)
        sys_wait_while(&phase, PAUSED);
    return outcome;
}

void request_finish(void)
{
    phase = IDLE;
    sys_wake(&phase);
}
