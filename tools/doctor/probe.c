#include "tools/doctor/probe.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/userfaultfd.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Headers before Linux 6.1 lack it. */
#define DEVICE_NEW_IOCTL _IO(0xAA, 0x00)

/* Takes the result of a call that opens a userfaultfd, and closes it. 0, or an errno. */
static int shake_hands(int descriptor, uint64_t *features)
{
    if (descriptor < 0)
        return errno;
    struct uffdio_api handshake = { .api = UFFD_API };
    int cause = ioctl(descriptor, UFFDIO_API, &handshake) ? errno : 0;
    close(descriptor);
    *features |= handshake.features;
    return cause;
}

static int try_call(int flags, uint64_t *features)
{
    return shake_hands((int)syscall(SYS_userfaultfd, O_CLOEXEC | flags), features);
}

static int try_device(uint64_t *features)
{
    int device = open(PROBE_DEVICE, O_RDWR | O_CLOEXEC);
    if (device < 0)
        return errno;
    int cause = shake_hands(ioctl(device, DEVICE_NEW_IOCTL, O_CLOEXEC), features);
    close(device);
    return cause;
}

static bool kernel_has_device(void)
{
    FILE *list = fopen("/proc/misc", "re");
    if (!list)
        return false;
    bool found = false;
    for (char line[128]; !found && fgets(line, sizeof line, list);)
        found = strstr(line, " userfaultfd\n");
    fclose(list);
    return found;
}

struct probe probe_all(void)
{
    struct probe probe = {
        .has_device = kernel_has_device(),
        .in_container = !access("/.dockerenv", F_OK) || !access("/run/.containerenv", F_OK),
    };
    probe.call_error = try_call(0, &probe.features);
    probe.device_error = try_device(&probe.features);
    /* The kernel grants this weaker kind to everyone, so a refusal comes from a filter. */
    probe.user_mode_error = try_call(UFFD_USER_MODE_ONLY, &probe.features);
    probe.filtered = probe.user_mode_error == EPERM || (probe.user_mode_error == ENOSYS && probe.has_device);
    return probe;
}

bool probe_features(uint64_t *features)
{
    *features = 0;
    return !try_call(0, features) || !try_device(features) || !try_call(UFFD_USER_MODE_ONLY, features);
}
