#include "runtime/threads/request.h"

#include <sys/mman.h>

#include "runtime/os/layout.h"
#include "runtime/os/memory.h"
#include "runtime/os/sys.h"
#include "runtime/os/uffd.h"

#define DOORBELL_BYTES (DOORBELL_PAGES * PAGE_BYTES)

enum lock_state { UNLOCKED, LOCKED, CONTENDED };

/* Only two ever want the turn. It goes straight to one that waits, or a stream of faults would starve it. */
enum turn { NOBODY = 0, PAGER = 1, THREAD = 2, AWAITED = 4 };

static void take_turn(_Atomic uint32_t *turn, enum turn taker)
{
    for (uint32_t state = NOBODY; !atomic_compare_exchange_strong(turn, &state, taker) && !(state & taker);
         state = NOBODY)
        if (state & AWAITED || atomic_compare_exchange_strong(turn, &state, state | AWAITED))
            sys_wait_while(turn, state | AWAITED);
}

static void end_turn(_Atomic uint32_t *turn, enum turn holder)
{
    uint32_t state = holder;
    if (atomic_compare_exchange_strong(turn, &state, NOBODY))
        return;
    *turn = holder == PAGER ? THREAD : PAGER;
    sys_wake(turn);
}

void request_lock(struct mailbox *mailbox)
{
    uint32_t expected = UNLOCKED;
    if (!atomic_compare_exchange_strong(&mailbox->lock, &expected, LOCKED))
        while (atomic_exchange(&mailbox->lock, CONTENDED) != UNLOCKED)
            sys_wait_while(&mailbox->lock, CONTENDED);
}

static void give_turn_back(struct mailbox *mailbox)
{
    if (mailbox->thread_has_turn)
        end_turn(&mailbox->turn, THREAD);
    mailbox->thread_has_turn = false;
}

void request_unlock(struct mailbox *mailbox)
{
    give_turn_back(mailbox);
    if (atomic_exchange(&mailbox->lock, UNLOCKED) == CONTENDED)
        sys_call(SYS_futex, &mailbox->lock, FUTEX_WAKE_PRIVATE, 1);
}

void request_take_turn(struct mailbox *mailbox)
{
    if (!mailbox->thread_has_turn)
        take_turn(&mailbox->turn, THREAD);
    mailbox->thread_has_turn = true;
}

static uint64_t bell_address(uint32_t bell)
{
    return DOORBELL_START + bell * PAGE_BYTES;
}

static uint64_t take_next_bell(struct mailbox *mailbox)
{
    uint32_t bell = (mailbox->bell + 1) % DOORBELL_PAGES;
    if (!bell && sys_call(SYS_madvise, DOORBELL_START, DOORBELL_BYTES, MADV_DONTNEED)) {
        sys_call(SYS_munlock, DOORBELL_START, DOORBELL_BYTES);
        sys_call(SYS_madvise, DOORBELL_START, DOORBELL_BYTES, MADV_DONTNEED);
    }
    mailbox->bell = bell;
    return bell_address(bell);
}

/* The thread writes the bell and then reads `asked`; the pager clears that and then reads the bell. So the
 * pager fills whichever page the thread goes on to touch. */
bool request_submit(struct mailbox *mailbox, uint32_t thread, const struct request *request, long *answer)
{
    mailbox->request = *request;
    mailbox->thread = thread;
    mailbox->asked = true;
    give_turn_back(mailbox);
    /* A page that something else has filled does not ring: take the next. */
    for (uint32_t rings = 0; mailbox->asked; rings++) {
        if (rings > 2 * DOORBELL_PAGES)
            return false;
        uint64_t address = take_next_bell(mailbox);
        if (mailbox->asked)
            (void)*(volatile char *)address;
    }
    *answer = mailbox->answer;
    mailbox->thread_has_turn = request->kind == REQUEST_FORK;
    return true;
}

int request_start(struct mailbox *mailbox, int uffd)
{
    mailbox->turn = NOBODY;
    mailbox->thread_has_turn = false;
    int result = memory_extend(DOORBELL_START, 0, DOORBELL_BYTES);
    return result && result != -EEXIST ? result : uffd_arm(uffd, DOORBELL_START, DOORBELL_BYTES);
}

void request_stop(int uffd)
{
    uffd_disarm(uffd, DOORBELL_START, DOORBELL_BYTES);
}

void request_begin_turn(struct mailbox *mailbox)
{
    take_turn(&mailbox->turn, PAGER);
}

void request_end_turn(struct mailbox *mailbox)
{
    end_turn(&mailbox->turn, PAGER);
}

uint64_t request_answer(struct mailbox *mailbox, int uffd, long answer)
{
    mailbox->answer = answer;
    mailbox->turn = mailbox->request.kind == REQUEST_FORK ? THREAD : NOBODY;
    mailbox->asked = false;
    uint64_t address = bell_address(mailbox->bell);
    request_fill_doorbell(uffd, address);
    return address;
}

bool request_is_doorbell(uint64_t address)
{
    return address - DOORBELL_START < DOORBELL_BYTES;
}

void request_fill_doorbell(int uffd, uint64_t address)
{
    if (uffd_map_zero_page(uffd, address))
        uffd_wake(uffd, address);
}
