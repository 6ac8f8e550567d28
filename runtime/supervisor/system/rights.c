#include "runtime/supervisor/system/rights.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/capability.h>
#include <linux/userfaultfd.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { NOT_OPENED = -2 };

static int device = NOT_OPENED;
static uint32_t kept; /* CAP_SYS_NICE's bit, or 0 */

int rights_device(void)
{
    if (device != NOT_OPENED)
        return device;
    int own = (int)syscall(SYS_userfaultfd, O_CLOEXEC | UFFD_USER_MODE_ONLY);
    if (own >= 0)
        close(own);
    return device = own < 0 ? open("/dev/userfaultfd", O_RDONLY | O_CLOEXEC) : -1;
}

static bool set_capabilities(uint32_t permitted, uint32_t effective)
{
    struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
    struct __user_cap_data_struct sets[2] = { { .permitted = permitted, .effective = effective } };
    return !syscall(SYS_capset, &header, sets);
}

void rights_before_leaving_root(void)
{
    rights_device();
    prctl(PR_SET_KEEPCAPS, 1);
}

int rights_after_leaving_root(struct error *error)
{
    /* Root in a container may lack it. */
    kept = set_capabilities(CAP_TO_MASK(CAP_SYS_NICE), 0) ? CAP_TO_MASK(CAP_SYS_NICE) : 0;
    /* Not dumpable, so that the user's other processes cannot take what is kept. */
    if (!set_capabilities(kept, 0) || prctl(PR_SET_KEEPCAPS, 0) || prctl(PR_SET_DUMPABLE, 0))
        return error_set(error, "--user: cannot give up root's capabilities: %s", strerror(errno));
    return 0;
}

void rights_raise(void)
{
    if (kept)
        set_capabilities(kept, kept);
}

static void keep_only(uint32_t permitted)
{
    if (kept && !set_capabilities(permitted, 0))
        _exit(fail("cannot give up a capability: %s", strerror(errno)));
    kept = permitted;
}

void rights_lower(void)
{
    keep_only(kept);
}

void rights_drop_capability(void)
{
    keep_only(0);
}
