#include "runtime/supervisor/system/loop.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "runtime/base/error.h"
#include "runtime/common/units.h"

static int poller = -1;

void loop_add(struct source *source)
{
    if (poller < 0)
        poller = epoll_create1(EPOLL_CLOEXEC);
    struct epoll_event event = { .events = EPOLLIN, .data.ptr = source };
    if (epoll_ctl(poller, EPOLL_CTL_ADD, source->descriptor, &event) &&
        epoll_ctl(poller, EPOLL_CTL_MOD, source->descriptor, &event))
        exit(fail("the supervisor cannot watch a descriptor: %s", strerror(errno)));
}

void loop_close(struct source *source)
{
    epoll_ctl(poller, EPOLL_CTL_DEL, source->descriptor, NULL);
    close(source->descriptor);
    source->descriptor = -1;
}

bool loop_step(uint64_t wait_ns)
{
    struct epoll_event event;
    int wait_ms =
        wait_ns == UINT64_MAX ? -1 : (int)min_u64(wait_ns / NS_PER_MS + (wait_ns % NS_PER_MS > 0), INT32_MAX);
    if (epoll_wait(poller, &event, 1, wait_ms) != 1)
        return false;
    struct source *source = event.data.ptr;
    source->ready(source);
    return true;
}

void close_all_but(const int *kept, size_t count)
{
    for (unsigned from = STDERR_FILENO + 1;;) {
        unsigned next = UINT32_MAX;
        for (size_t i = 0; i < count; i++)
            if (kept[i] >= (int)from && (unsigned)kept[i] < next)
                next = (unsigned)kept[i];
        if (next > from)
            close_range(from, next - 1, 0);
        if (next == UINT32_MAX)
            return;
        from = next + 1;
    }
}
