/* The kernel's checks. `run` and `doctor` share them, so that they cannot disagree. */
#include "tools/doctor/access.h"
#include "runtime/common/move_safety.h"

#include <errno.h>
#include <linux/userfaultfd.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "runtime/base/shell.h"
#include "tools/doctor/findings.h"
#include "tools/doctor/probe.h"

#define NEEDED_FEATURES (UFFD_FEATURE_THREAD_ID | UFFD_FEATURE_PAGEFAULT_FLAG_WP)
#define MOVE_FEATURE ((uint64_t)1 << 16)

/* What every grant gives away. */
#define RISK "pause the kernel in a copy, which eases exploits"

enum { OLDEST_MAJOR = 5, OLDEST_MINOR = 15 };

void examine_kernel(struct examination *examination)
{
    struct utsname system = { 0 };
    char *rest;
    uint64_t features;
    uname(&system);
    long major = strtol(system.release, &rest, 10), minor = *rest ? strtol(rest + 1, NULL, 10) : 0;
    int drivers = move_safety_open_drivers();
    const char *obstacle = move_safety_obstacle(move_safety_read_drivers(drivers));
    close(drivers);
    if (major < OLDEST_MAJOR || (major == OLDEST_MAJOR && minor < OLDEST_MINOR))
        finding_add(examination, VERDICT_FAIL, "Linux %s is too old; boot %d.%d or later", system.release,
                    OLDEST_MAJOR, OLDEST_MINOR);
    else if (!probe_features(&features))
        finding_add(examination, VERDICT_OK, "Linux %s; its features cannot be tried without userfaultfd",
                    system.release);
    else if ((features & NEEDED_FEATURES) != NEEDED_FEATURES)
        finding_add(examination, VERDICT_FAIL,
                    "Linux %s cannot write-protect through userfaultfd; boot a kernel that was built with "
                    "CONFIG_HAVE_ARCH_USERFAULTFD_WP",
                    system.release);
    else if (!(features & MOVE_FEATURE))
        finding_add(examination, VERDICT_NOTE,
                    "Linux %s; pages are evicted by copying, which is slower: it has no UFFDIO_MOVE",
                    system.release);
    else if (obstacle)
        finding_add(examination, VERDICT_NOTE, "Linux %s; pages are evicted by copying, which is slower: %s",
                    system.release, obstacle);
    else
        finding_add(examination, VERDICT_OK, "Linux %s; pages are evicted by UFFDIO_MOVE", system.release);
}

/* As setfacl and --user take it. The caller frees it. */
static char *own_name(void)
{
    char number[16];
    snprintf(number, sizeof number, "%u", geteuid());
    const struct passwd *entry = getpwuid(geteuid());
    return shell_quote(entry ? entry->pw_name : number);
}

static void offer_device(struct finding *finding)
{
    char *name = own_name();
    bool has_setfacl = !access("/usr/bin/setfacl", X_OK) || !access("/bin/setfacl", X_OK);
    finding_add_fix(finding, "let any process of this user, until the next boot, " RISK,
                    "%ssudo setfacl -m u:%s:rw " PROBE_DEVICE,
                    has_setfacl ? "" : "sudo apt-get install acl && ", name);
    finding_add_fix(finding, "let any process of this user, after every boot, " RISK,
                    "echo 'KERNEL==\"userfaultfd\", RUN+=\"/usr/bin/setfacl -m u:%u:rw " PROBE_DEVICE
                    "\"' | sudo tee -a /etc/udev/rules.d/70-memtide.rules",
                    geteuid());
    free(name);
}

static void offer_grants(struct finding *finding, const struct probe *probe)
{
    if (probe->device_error == EACCES)
        offer_device(finding);
    else if ((probe->filtered || probe->in_container) && probe->has_device)
        finding_add_fix(finding, "let root in the container " RISK,
                        "docker run --device " PROBE_DEVICE " ...");
    if (!probe->filtered)
        finding_add_fix(finding, "let any process of any user, until the next boot, " RISK,
                        "sudo sysctl vm.unprivileged_userfaultfd=1");
}

static void offer_ways_past_filter(struct finding *finding, const struct probe *probe)
{
    offer_grants(finding, probe);
    finding_add_fix(finding,
                    "let the container make every system call; a copy of Docker's profile that allows "
                    "userfaultfd is narrower",
                    "docker run --security-opt seccomp=unconfined ...");
}

void examine_userfaultfd(struct examination *examination)
{
    struct probe probe = probe_all();
    if (!probe.call_error || !probe.device_error) {
        finding_add(examination, VERDICT_OK, "allowed, through %s",
                    probe.call_error ? PROBE_DEVICE : "the system call");
    } else if (!probe.user_mode_error) {
        offer_grants(
            finding_add(examination, VERDICT_NOTE,
                        "allowed for user mode, which is enough; with a permission, system calls "
                        "are a few microseconds faster, and an unknown ioctl need not load everything"),
            &probe);
    } else if (probe.call_error == ENOSYS && !probe.filtered) {
        finding_add(examination, VERDICT_FAIL,
                    "this kernel has no userfaultfd; boot one that was built with "
                    "CONFIG_USERFAULTFD");
    } else if (probe.filtered) {
        offer_ways_past_filter(finding_add(examination, VERDICT_FAIL,
                                           "a seccomp filter denies userfaultfd (" PROBE_DEVICE ": %s)",
                                           strerror(probe.device_error)),
                               &probe);
    } else {
        finding_add(examination, VERDICT_FAIL, "cannot get a userfaultfd: %s",
                    strerror(probe.user_mode_error));
    }
}

int access_check(struct error *error)
{
    struct examination examination = { 0 };
    uint64_t features;
    examine_kernel(&examination);
    if (!findings_failed(&examination) && !probe_features(&features))
        examine_userfaultfd(&examination);
    const struct finding *last = &examination.findings[examination.count - 1];
    int result = last->verdict == VERDICT_FAIL ? error_set(error, "%s", last->fact.text) : 0;
    if (last->fix_count)
        error_format(error, "%s; 'memtide doctor' lists the remedies. The first will %s: %s", last->fact.text,
                     last->fixes[0].purpose, last->fixes[0].command.text);
    free(examination.findings);
    return result;
}
