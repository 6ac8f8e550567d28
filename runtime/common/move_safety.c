#include "runtime/common/move_safety.h"

#include <fcntl.h>
#include <linux/userfaultfd.h>
#include <stddef.h>
#include <sys/ioctl.h>
#include <sys/utsname.h>

#include "runtime/common/units.h"
#include "runtime/os/sys.h"

#define MOVE_FEATURE ((uint64_t)1 << 16)
#define RELEASE(major, minor, patch) ((uint64_t)(major) << 32 | (uint64_t)(minor) << 16 | (patch))

bool move_safety_is_missing(void)
{
    struct uffdio_api handshake = { .api = UFFD_API };
    /* Everyone may have this weaker kind, and it tells the same features. */
    long descriptor = sys_call(SYS_userfaultfd, O_CLOEXEC | UFFD_USER_MODE_ONLY);
    bool answered = sys_call(SYS_ioctl, descriptor, UFFDIO_API, &handshake) == 0;
    sys_call(SYS_close, descriptor);
    return answered && !(handshake.features & MOVE_FEATURE);
}

static uint16_t take_number(const char **text)
{
    uint16_t number = 0;
    for (; **text >= '0' && **text <= '9'; ++*text)
        number = (uint16_t)(number * 10 + **text - '0');
    *text += **text == '.';
    return number;
}

/* Moving a page that the kernel had begun to swap could crash it until commits c50f8e6053b0 and 0ea148a79919;
 * the second came with 6.12.37 and 6.15.5. Swap can be turned on at any time, so its absence is no safeguard.
 * These releases also have 738adade96b2, from 6.9, before which FUSE did not pin. */
bool move_safety_trusts_release(const char *release)
{
    uint16_t major = take_number(&release), minor = take_number(&release), patch = take_number(&release);
    uint64_t version = RELEASE(major, minor, patch);
    return version >= RELEASE(6, 15, 5) || (version >= RELEASE(6, 12, 37) && version < RELEASE(6, 13, 0));
}

int move_safety_open_drivers(void)
{
    return (int)sys_call(SYS_openat, AT_FDCWD, "/proc/filesystems", O_RDONLY | O_CLOEXEC);
}

/* Drivers and not mounts, since a mount can hide under an overlay or in another namespace. */
static bool lists_driver(int drivers, const char (*lines)[8], size_t count)
{
    char text[PAGE_BYTES] = "";
    long bytes = sys_call(SYS_pread64, drivers, text, sizeof text - sizeof *lines, 0);
    for (long at = 0; at < bytes; at++)
        for (size_t i = 0; i < count; i++)
            for (size_t same = 0; text[(size_t)at + same] == lines[i][same]; same++)
                if (lines[i][same] == '\n')
                    return true;
    return false;
}

bool move_safety_lists_unpinning_driver(int drivers)
{
    static const char lines[][8] = { "\tnfs\n", "\tnfs4\n", "\tceph\n", "\t9p\n" };
    return lists_driver(drivers, lines, COUNT_OF(lines));
}

bool move_safety_has_unmarking_driver(void)
{
    static const char lines[][8] = { "\t9p\n" };
    int drivers = move_safety_open_drivers();
    bool found = lists_driver(drivers, lines, COUNT_OF(lines));
    sys_call(SYS_close, drivers);
    return found;
}

const char *move_safety_obstacle(void)
{
    struct utsname system = { 0 };
    sys_call(SYS_uname, &system);
    if (!move_safety_trusts_release(system.release))
        return "before 6.12.37 and 6.15.5, Linux can crash when it moves a page that is being swapped";
    int drivers = move_safety_open_drivers();
    bool unpinning = move_safety_lists_unpinning_driver(drivers);
    sys_call(SYS_close, drivers);
    if (unpinning)
        return "NFS, Ceph or 9p is loaded, and a direct read from those can be lost when its page moves";
    return NULL;
}
