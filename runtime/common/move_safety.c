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

static bool begins_with_line(const char *text, const char *line)
{
    for (; *text == *line; text++, line++)
        if (*line == '\n')
            return true;
    return false;
}

/* Drivers and not mounts, since a mount can hide under an overlay or in another namespace. */
unsigned move_safety_read_drivers(int list)
{
    static const struct {
        char line[8];
        unsigned kinds;
    } known[] = { { "\tnfs\n", DRIVER_DOES_NOT_PIN },
                  { "\tnfs4\n", DRIVER_DOES_NOT_PIN },
                  { "\tceph\n", DRIVER_DOES_NOT_PIN },
                  { "\t9p\n", DRIVER_DOES_NOT_PIN | DRIVER_DOES_NOT_DIRTY } };
    char text[PAGE_BYTES] = "";
    unsigned kinds = 0;
    long bytes = sys_call(SYS_pread64, list, text, sizeof text - 1, 0);
    if (bytes <= 0)
        return DRIVER_DOES_NOT_PIN | DRIVER_DOES_NOT_DIRTY;
    for (long at = 0; at < bytes; at++)
        for (size_t i = 0; i < COUNT_OF(known); i++)
            kinds |= begins_with_line(text + at, known[i].line) ? known[i].kinds : 0;
    return kinds;
}

const char *move_safety_obstacle(unsigned drivers)
{
    struct utsname system = { 0 };
    sys_call(SYS_uname, &system);
    if (!move_safety_trusts_release(system.release))
        return "before 6.12.37 and 6.15.5, Linux can crash when it moves a page that is being swapped";
    if (drivers & DRIVER_DOES_NOT_PIN)
        return "NFS, Ceph or 9p may be loaded, and a move does not notice a direct read from those";
    return NULL;
}
