#include "runtime/link/helper.h"

#include <sys/mman.h>

#include "runtime/link/affinity.h"
#include "runtime/os/sys.h"

void helper_start(struct helper *helper, const struct link *link, int socket, uint64_t home)
{
    *helper = (struct helper){ .link = link, .socket = socket, .home = home };
}

uint32_t helper_tie(const struct helper *helper)
{
    return helper->has_refused ? 0 : affinity_tie_in_force(helper->link);
}

long helper_send(struct helper *helper, const struct iovec *parts, size_t count, enum helper_way way)
{
    struct express *express = helper->express;
    uint32_t listens = EXPRESS_LISTENS;
    helper->is_called = express && way == HELPER_ANY_WAY && express_put(express, parts, count) &&
                        atomic_compare_exchange_strong(&express->flags, &listens, listens | EXPRESS_CALLED);
    if (helper->is_called)
        return 1;
    /* Before the packet, or this could undo the helper's listening for the next one. */
    helper->is_awake =
        express && atomic_fetch_and(&express->flags, ~(uint32_t)EXPRESS_LISTENS) & EXPRESS_LISTENS;
    long result;
    do
        result = sys_call(SYS_writev, helper->socket, parts, count);
    while (result == -EINTR);
    return result;
}

/* False if the answer comes on the socket. */
static bool await_express(const struct helper *helper, uint64_t end_ns)
{
    uint32_t flags;
    while ((flags = helper->express->flags) & EXPRESS_CALLED)
        if (link_time_ns(helper->link) < end_ns)
            processor_relax();
        else if (atomic_compare_exchange_strong(&helper->express->flags, &flags, flags | EXPRESS_SLEEPS))
            return false;
    return flags & EXPRESS_ANSWERED;
}

static void accept_offer(struct helper *helper, int file)
{
    long area = sys_mmap(helper->home, sizeof *helper->express, PROT_READ | PROT_WRITE,
                         MAP_SHARED | MAP_FIXED, file, 0);
    sys_call(SYS_close, file);
    if ((helper->has_refused = sys_failed(area)))
        return;
    sys_call(SYS_madvise, area, sizeof *helper->express, MADV_DONTFORK);
    helper->express = (struct express *)area;
}

static long receive_on_socket(struct helper *helper, struct iovec *parts, size_t count, int flags)
{
    int file = -1;
    _Alignas(struct cmsghdr) char offer[CMSG_LEN(sizeof file)];
    memcpy(offer + CMSG_LEN(0), &file, sizeof file);
    struct msghdr header = {
        .msg_iov = parts, .msg_iovlen = count, .msg_control = offer, .msg_controllen = sizeof offer
    };
    long result = sys_call(SYS_recvmsg, helper->socket, &header, flags | MSG_CMSG_CLOEXEC);
    memcpy(&file, offer + CMSG_LEN(0), sizeof file);
    /* Without room for the descriptor it stays -1, and the mapping fails. */
    if (result > 0 && (header.msg_controllen || header.msg_flags & MSG_CTRUNC))
        accept_offer(helper, file);
    return result;
}

long helper_receive(struct helper *helper, struct iovec *parts, size_t count)
{
    uint64_t end_ns = link_time_ns(helper->link) + EXPRESS_PATIENCE_NS;
    bool was_called = helper->is_called, is_awake = helper->is_awake;
    helper->is_called = helper->is_awake = false;
    if (was_called && await_express(helper, end_ns)) {
        long bytes = express_take(helper->express, parts, count);
        helper->express->flags &= ~(uint32_t)EXPRESS_ANSWERED;
        return bytes;
    }
    long result;
    do
        result = receive_on_socket(helper, parts, count,
                                   is_awake && link_time_ns(helper->link) < end_ns ? MSG_DONTWAIT : 0);
    while (result == -EAGAIN || result == -EINTR);
    return result;
}
