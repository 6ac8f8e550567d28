#include "runtime/supervisor/system/pager_line.h"

#include <sched.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include "runtime/base/clock.h"
#include "runtime/supervisor/system/shared_memory.h"
#include "runtime/x86_64/processor.h"

enum { STEADY_CALLS = 256 };
#define POLL_GAP_NS (100 * NS_PER_US)
#define PREEMPTED_NS NS_PER_MS
#define FIRST_BACKOFF_NS (8 * NS_PER_MS)

long pager_line_receive(struct pager_line *line, struct iovec *parts, size_t count, int flags)
{
    return line->is_called
               ? express_take(line->express, parts, count)
               : recvmsg(line->socket, &(struct msghdr){ .msg_iov = parts, .msg_iovlen = count }, flags);
}

/* Other work has the first claim on a core, so a helper that has met some sleeps between calls for a while.
 */
static void back_off(struct pager_line *line)
{
    backoff_note_end(&line->backoff, clock_now_ns(), FIRST_BACKOFF_NS, line->calm_calls >= STEADY_CALLS);
    line->calm_calls = 0;
}

/* A running process stays where it is when it gets its other cores back. */
static bool leave_core(uint64_t core)
{
    cpu_set_t all, others;
    if (sched_getaffinity(0, sizeof all, &all))
        return false;
    others = all;
    CPU_CLR(core, &others);
    return !sched_setaffinity(0, sizeof others, &others) && !sched_setaffinity(0, sizeof all, &all);
}

/* `*offer` becomes the descriptor of shared memory that is new. */
static bool will_listen(struct pager_line *line, uint64_t tie, int *offer)
{
    uint64_t now_ns = clock_now_ns();
    if (!tie || line->must_sleep || now_ns < line->backoff.retry_ns)
        return false;
    if (!line->express)
        line->express =
            shared_memory_create("memtide-express", NULL, sizeof *line->express, SHARED_TO_WRITE, offer);
    if (line->express && ((uint64_t)sched_getcpu() != tie - 1 ||
                          (leave_core(tie - 1) && clock_now_ns() - now_ns < PREEMPTED_NS)))
        return true;
    back_off(line);
    return false;
}

static bool send_on_socket(const struct pager_line *line, struct iovec *parts, size_t count, int flags,
                           int offer)
{
    union {
        struct cmsghdr header;
        char room[CMSG_SPACE(sizeof offer)];
    } control = { .header = { CMSG_LEN(sizeof offer), SOL_SOCKET, SCM_RIGHTS } };
    memcpy(CMSG_DATA(&control.header), &offer, sizeof offer);
    struct msghdr header = { .msg_iov = parts,
                             .msg_iovlen = count,
                             .msg_control = &control,
                             .msg_controllen = offer < 0 ? 0 : sizeof control };
    return sendmsg(line->socket, &header, flags | MSG_NOSIGNAL) > 0;
}

bool pager_line_send(struct pager_line *line, struct iovec *parts, size_t count, int flags, uint64_t tie)
{
    int offer = -1;
    line->listens = will_listen(line, tie, &offer);
    line->must_sleep = false;
    uint32_t listens = line->listens ? EXPRESS_LISTENS : 0;
    if (line->is_called) {
        line->is_called = false;
        uint32_t called = line->express->flags & ~(uint32_t)EXPRESS_SLEEPS;
        if (express_put(line->express, parts, count) &&
            atomic_compare_exchange_strong(&line->express->flags, &called, listens | EXPRESS_ANSWERED))
            return true;
        line->express->flags = listens;
    } else if (listens) {
        /* The pager may not have taken the first packet of this answer yet. */
        line->express->flags |= listens;
    }
    bool is_sent = send_on_socket(line, parts, count, flags, offer);
    if (offer < 0)
        return is_sent;
    close(offer);
    if (is_sent)
        return true;
    /* A user may have only so many descriptors on their way. */
    munmap(line->express, sizeof *line->express);
    *line = (struct pager_line){ .socket = line->socket, .backoff.retry_ns = UINT64_MAX };
    return send_on_socket(line, parts, count, flags, -1);
}

bool pager_line_await(struct pager_line *line, struct pollfd *sockets, nfds_t count)
{
    if (!line->listens)
        return false;
    uint64_t last_ns = clock_now_ns(), end_ns = last_ns + EXPRESS_PATIENCE_NS;
    for (uint32_t flags = EXPRESS_LISTENS;
         flags & EXPRESS_LISTENS && last_ns < end_ns && !line->must_sleep;) {
        if (last_ns >= line->next_poll_ns) {
            sched_yield();
            line->must_sleep = poll(sockets, count, 0) > 0;
            line->next_poll_ns = last_ns + POLL_GAP_NS;
        }
        processor_relax();
        flags = line->express->flags;
        uint64_t now_ns = clock_now_ns();
        if (now_ns - last_ns > PREEMPTED_NS)
            back_off(line);
        last_ns = now_ns;
        if (flags & EXPRESS_CALLED)
            break;
    }
    line->listens = false;
    line->is_called = atomic_fetch_and(&line->express->flags, ~(uint32_t)EXPRESS_LISTENS) & EXPRESS_CALLED;
    line->must_sleep &= line->is_called;
    line->calm_calls += line->is_called;
    return line->is_called;
}

void pager_line_close(struct pager_line *line)
{
    if (line->express)
        munmap(line->express, sizeof *line->express);
    close(line->socket);
}
