#include "runtime/threads/request.h"

#include <sys/mman.h>

#include "runtime/os/layout.h"
#include "runtime/os/memory.h"
#include "runtime/os/sys.h"
#include "runtime/os/uffd.h"

#define DOORBELL_BYTES (DOORBELL_PAGES * PAGE_BYTES)

/* The lock holds twice the number of its owner, and this bit. */
enum { UNLOCKED = 0, CONTENDED = 1 };

/* Only two ever want the turn. It goes straight to one that waits, or a stream of faults would starve it. */
enum turn { NOBODY = 0, PAGER = 1, THREAD = 2, AWAITED = 4 };

/* False if the time is up first. The taker is then still expected. */
static bool take_turn(_Atomic uint32_t *turn, enum turn taker, const struct timespec *patience)
{
    for (uint32_t state = NOBODY; !atomic_compare_exchange_strong(turn, &state, taker) && !(state & taker);
         state = NOBODY)
        if ((state & AWAITED || atomic_compare_exchange_strong(turn, &state, state | AWAITED)) &&
            sys_call(SYS_futex, turn, FUTEX_WAIT_PRIVATE, state | AWAITED, patience) == -ETIMEDOUT)
            return false;
    return true;
}

static void end_turn(_Atomic uint32_t *turn, enum turn holder)
{
    uint32_t state = holder;
    if (atomic_compare_exchange_strong(turn, &state, NOBODY))
        return;
    *turn = holder == PAGER ? THREAD : PAGER;
    sys_wake(turn);
}

void request_lock(struct mailbox *mailbox, uint32_t owner)
{
    uint32_t state = UNLOCKED;
    for (uint32_t own = owner << 1; !atomic_compare_exchange_strong(&mailbox->lock, &state, own);
         state = UNLOCKED) {
        own |= CONTENDED;
        if (state & CONTENDED || atomic_compare_exchange_strong(&mailbox->lock, &state, state | CONTENDED))
            sys_wait_while(&mailbox->lock, state | CONTENDED);
    }
}

uint32_t request_owner(const struct mailbox *mailbox)
{
    return mailbox->lock >> 1;
}

/* A guest that was woken alone could be killed before it passed that on. */
static void open_lock(struct mailbox *mailbox)
{
    if (atomic_exchange(&mailbox->lock, UNLOCKED) & CONTENDED)
        sys_call(SYS_futex, &mailbox->lock, FUTEX_WAKE_PRIVATE, mailbox->has_had_guests ? INT32_MAX : 1);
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
    open_lock(mailbox);
}

void request_take_turn(struct mailbox *mailbox)
{
    if (!mailbox->thread_has_turn)
        take_turn(&mailbox->turn, THREAD, NULL);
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
static bool await_answer(struct mailbox *mailbox)
{
    /* A page that something else has filled does not ring: take the next. */
    for (uint32_t rings = 0; mailbox->asked; rings++) {
        if (rings > 2 * DOORBELL_PAGES)
            return false;
        uint64_t address = take_next_bell(mailbox);
        if (mailbox->asked)
            (void)*(volatile char *)address;
    }
    return true;
}

bool request_submit(struct mailbox *mailbox, uint32_t thread, const struct request *request, long *answer)
{
    mailbox->request = *request;
    mailbox->thread = thread;
    mailbox->asked = true;
    give_turn_back(mailbox);
    if (!await_answer(mailbox))
        return false;
    *answer = mailbox->answer;
    mailbox->thread_has_turn = request->kind == REQUEST_FORK;
    return true;
}

void request_unlock_for_dead(struct mailbox *mailbox)
{
    for (int round = 0; round < 2; round++) {
        /* Taking the turn ends a wait that the dead owner had begun. */
        take_turn(&mailbox->turn, THREAD, NULL);
        end_turn(&mailbox->turn, THREAD);
        await_answer(mailbox);
    }
    mailbox->thread_has_turn = false;
    open_lock(mailbox);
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

bool request_begin_turn(struct mailbox *mailbox)
{
    static const struct timespec patience = { .tv_nsec = 20 * NS_PER_MS };
    return take_turn(&mailbox->turn, PAGER, &patience);
}

void request_end_turn(struct mailbox *mailbox)
{
    end_turn(&mailbox->turn, PAGER);
}

/* A record of what the kernel has done still goes in; a turn that was meant for the dead owner does not. */
void request_note_owner_dead(struct mailbox *mailbox)
{
    if (mailbox->request.kind >= REQUEST_FORK)
        mailbox->asked = false;
    mailbox->turn = NOBODY;
    mailbox->thread_has_turn = false;
    mailbox->owner_is_dead = true;
}

void request_free_lock_of_dead(struct mailbox *mailbox)
{
    if (atomic_exchange(&mailbox->owner_is_dead, false))
        open_lock(mailbox);
}

uint64_t request_answer(struct mailbox *mailbox, int uffd, long answer, unsigned manner)
{
    mailbox->answer = answer;
    mailbox->turn = mailbox->request.kind == REQUEST_FORK ? THREAD : NOBODY;
    mailbox->asked = false;
    uint64_t address = bell_address(mailbox->bell);
    request_fill_doorbell(uffd, address, manner);
    return address;
}

bool request_is_doorbell(uint64_t address)
{
    return address - DOORBELL_START < DOORBELL_BYTES;
}

void request_fill_doorbell(int uffd, uint64_t address, unsigned manner)
{
    if (uffd_map_zero_page(uffd, address, manner))
        uffd_wake(uffd, address);
}
