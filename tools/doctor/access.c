#include "tools/doctor/access.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/userfaultfd.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "runtime/base/shell.h"

/* Headers before Linux 6.1 lack it. */
#define DEVICE_NEW_IOCTL _IO(0xAA, 0x00)

#define NEEDED_FEATURES (UFFD_FEATURE_THREAD_ID | UFFD_FEATURE_PAGEFAULT_FLAG_WP)

enum { OLDEST_MAJOR = 5, OLDEST_MINOR = 15 };

static int open_by_call(int flags)
{
    return (int)syscall(SYS_userfaultfd, O_CLOEXEC | flags);
}

static int open_by_device(void)
{
    int device = open(ACCESS_DEVICE, O_RDWR | O_CLOEXEC);
    if (device < 0)
        return -1;
    int descriptor = ioctl(device, DEVICE_NEW_IOCTL, O_CLOEXEC), cause = errno;
    close(device);
    errno = cause;
    return descriptor;
}

int access_open(void)
{
    int descriptor = open_by_call(0);
    return descriptor >= 0 ? descriptor : open_by_device();
}

/* Takes the result of an open, and closes it. 0, or an errno. */
static int read_features(int descriptor, uint64_t *features)
{
    if (descriptor < 0)
        return errno;
    struct uffdio_api handshake = { .api = UFFD_API };
    int cause = ioctl(descriptor, UFFDIO_API, &handshake) ? errno : 0;
    close(descriptor);
    *features |= handshake.features;
    return cause;
}

static int find_device_minor(void)
{
    FILE *list = fopen("/proc/misc", "re");
    if (!list)
        return -1;
    int minor = -1;
    for (char line[128], *name; minor < 0 && fgets(line, sizeof line, list);) {
        long number = strtol(line, &name, 10);
        if (!strcmp(name, " userfaultfd\n"))
            minor = (int)number;
    }
    fclose(list);
    return minor;
}

struct access access_probe(void)
{
    struct access access = { .device_minor = find_device_minor() };
    access.call_error = read_features(open_by_call(0), &access.features);
    access.device_error = read_features(open_by_device(), &access.features);
    /* The kernel grants this weaker kind to everyone, so a refusal comes from a filter. */
    uint64_t unused = 0;
    int weak_error = read_features(open_by_call(UFFD_USER_MODE_ONLY), &unused);
    access.filtered = weak_error == EPERM || (weak_error == ENOSYS && access.device_minor >= 0);
    return access;
}

/* As setfacl and sudo take it. The caller frees it. */
static char *own_name(void)
{
    char number[16];
    snprintf(number, sizeof number, "%u", geteuid());
    const struct passwd *entry = getpwuid(geteuid());
    return shell_quote(entry ? entry->pw_name : number);
}

void access_explain(const struct access *access, struct error *error)
{
    char *name = own_name();
    if (access->device_error == EACCES)
        error_format(
            error,
            "this user may not use userfaultfd; grant it with: sudo setfacl -m u:%s:rw " ACCESS_DEVICE
            " (or run 'sudo memtide run --user %s ...'; 'memtide doctor' has more)",
            name, name);
    else if (access->filtered && access->device_minor >= 0)
        error_format(error, "a seccomp filter denies userfaultfd; start the container with: docker run "
                            "--device " ACCESS_DEVICE " ('memtide doctor' has more)");
    else if (access->filtered)
        error_format(error,
                     "a seccomp filter denies userfaultfd; start the container with: docker run "
                     "--security-opt seccomp=unconfined --cap-add SYS_PTRACE ('memtide doctor' has more)");
    else if (access->call_error == ENOSYS)
        error_format(error,
                     "this kernel has no userfaultfd; boot one that was built with CONFIG_USERFAULTFD");
    else if (access->call_error == EPERM)
        error_format(error,
                     "this user may not use userfaultfd, and " ACCESS_DEVICE " is not available; grant "
                     "it to all users with: sudo sysctl vm.unprivileged_userfaultfd=1 ('memtide doctor' "
                     "says what that opens up)");
    else
        error_format(error, "cannot get a userfaultfd: %s; see 'memtide doctor'",
                     strerror(access->call_error));
    free(name);
}

static int check_kernel(struct error *error)
{
    struct utsname system;
    char *rest;
    if (uname(&system))
        return 0;
    long major = strtol(system.release, &rest, 10), minor = *rest ? strtol(rest + 1, NULL, 10) : 0;
    if (major > OLDEST_MAJOR || (major == OLDEST_MAJOR && minor >= OLDEST_MINOR))
        return 0;
    return error_set(error, "Linux %s is too old; boot %d.%d or later", system.release, OLDEST_MAJOR,
                     OLDEST_MINOR);
}

int access_check(struct error *error)
{
    uint64_t features = 0;
    if (check_kernel(error))
        return -1;
    if (read_features(access_open(), &features)) {
        struct access access = access_probe();
        access_explain(&access, error);
        return -1;
    }
    if ((features & NEEDED_FEATURES) != NEEDED_FEATURES)
        return error_set(error,
                         "this kernel's userfaultfd cannot write-protect; boot one that was built with "
                         "CONFIG_HAVE_ARCH_USERFAULTFD_WP");
    return 0;
}
