/* Reading the kernel's list after each page would be dear, so the pager first asks whether anything has been
 * mounted. That tells only of its own mount namespace. It therefore reads the list every time for a program
 * that has left it, and now and then in any case, for a file that another namespace may hand over. */
#include "runtime/transfer/drivers.h"

#include <fcntl.h>
#include <poll.h>

#include "runtime/common/move_safety.h"
#include "runtime/os/sys.h"

#define PERIOD_NS (5 * NS_PER_MS)

/* The supervisor's descriptor, or the last one, serves a pager in a sandbox that hides the list. */
static void open_list_again(struct drivers *drivers)
{
    int list = move_safety_open_drivers();
    bool is_readable = sys_call(SYS_read, list, &(char){ 0 }, 1) == 1;
    sys_call(SYS_close, is_readable ? drivers->list : list);
    if (is_readable)
        drivers->list = list;
}

static bool mounts_have_changed(struct drivers *drivers)
{
    if (drivers->mounts == UNOPENED) {
        drivers->mounts = (int)sys_call(SYS_openat, AT_FDCWD, "/proc/self/mounts", O_RDONLY | O_CLOEXEC);
        return true;
    }
    struct pollfd mounts = { .fd = drivers->mounts, .events = POLLPRI };
    return sys_call(SYS_ppoll, &mounts, 1, &(struct timespec){ 0 }) > 0;
}

void drivers_look_for_new(struct transfer *transfer)
{
    struct drivers *drivers = &transfer->drivers;
    if (transfer->link->run->settings.holds_reads)
        return;
    uint64_t now_ns = link_time_ns(transfer->link);
    if (mounts_have_changed(drivers))
        open_list_again(drivers);
    else if (now_ns < drivers->due_ns && drivers->mounts >= 0 && !drivers->has_other_mounts)
        return;
    drivers->due_ns = now_ns + PERIOD_NS;
    unsigned kinds = move_safety_read_drivers(drivers->list);
    if (kinds & DRIVER_DOES_NOT_DIRTY)
        link_die(transfer->link,
                 "9p was loaded after the run began, and a read from it could be lost; run again", 0);
    transfer->moving_is_unsafe |= kinds & DRIVER_DOES_NOT_PIN;
}
