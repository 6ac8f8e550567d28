#include "runtime/pager/rights.h"

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <sys/prctl.h>

#include "runtime/os/sys.h"
#include "runtime/transfer/detach.h"

/* For following the program. They are permitted, and in effect only meanwhile. */
#define FOLLOWING_CAPABILITIES (1ULL << CAP_SETUID | 1ULL << CAP_SETGID | 1ULL << CAP_SYS_CHROOT)

struct capability_sets {
    uint64_t effective, permitted;
};

static struct capability_sets get_capabilities(void)
{
    struct __user_cap_data_struct data[2] = { 0 };
    sys_call(SYS_capget, (&(struct __user_cap_header_struct){ _LINUX_CAPABILITY_VERSION_3, 0 }), data);
    return (struct capability_sets){ (uint64_t)data[1].effective << 32 | data[0].effective,
                                     (uint64_t)data[1].permitted << 32 | data[0].permitted };
}

static void set_capabilities(uint64_t effective, uint64_t permitted)
{
    struct __user_cap_data_struct data[2] = { { (uint32_t)effective, (uint32_t)permitted, 0 },
                                              { (uint32_t)(effective >> 32), (uint32_t)(permitted >> 32),
                                                0 } };
    sys_call(SYS_capset, (&(struct __user_cap_header_struct){ _LINUX_CAPABILITY_VERSION_3, 0 }), data);
}

bool rights_has_capability(int capability)
{
    return get_capabilities().effective >> capability & 1;
}

void rights_read(struct credentials *credentials)
{
    uint32_t *users = credentials->users, *groups = credentials->groups;
    sys_call(SYS_getresuid, &users[0], &users[1], &users[2]);
    sys_call(SYS_getresgid, &groups[0], &groups[1], &groups[2]);
    credentials->capabilities = get_capabilities().permitted;
    credentials->group_count = sys_call(SYS_getgroups, RIGHTS_MOST_GROUPS, credentials->other_groups);
}

/* The kernel shows a thread's registers only to one who has all of its capabilities. */
static void keep_at_most(const struct pager *pager, uint64_t capabilities)
{
    bool takes_stacks = pager->link.samples;
    uint64_t kept =
        get_capabilities().permitted & capabilities & (takes_stacks ? UINT64_MAX : FOLLOWING_CAPABILITIES);
    set_capabilities(takes_stacks ? kept : 0, kept);
}

static void use_all_permitted(void)
{
    uint64_t permitted = get_capabilities().permitted;
    set_capabilities(permitted, permitted);
}

void rights_start(struct pager *pager)
{
    pager->rights = (struct rights){ 0 };
    sys_call(SYS_prctl, PR_SET_NO_NEW_PRIVS, 1);
    /* In a process that is not dumpable, these take a capability to open. */
    if (sys_call(SYS_prctl, PR_GET_DUMPABLE) != 1)
        detach_open_files(&pager->transfer);
    keep_at_most(pager, UINT64_MAX);
}

static uint64_t digest(const struct credentials *credentials)
{
    uint64_t sum = 1;
    for (long i = -6; i < credentials->group_count; i++)
        sum = sum * 0x9e3779b97f4a7c15U + (i < -3  ? credentials->users[i + 6]
                                           : i < 0 ? credentials->groups[i + 3]
                                                   : credentials->other_groups[i]);
    return sum;
}

/* libc repeats a change on every thread, and only the first is news. False if it cannot follow. */
static bool follow_ids(struct pager *pager, const struct credentials *credentials)
{
    const uint32_t *users = credentials->users, *groups = credentials->groups;
    if (digest(credentials) == pager->rights.last_digest)
        return true;
    pager->rights.last_digest = digest(credentials);
    sys_call(SYS_prctl, PR_SET_KEEPCAPS, 1);
    use_all_permitted();
    sys_call(SYS_setgroups, credentials->group_count > 0 ? credentials->group_count : 0,
             credentials->other_groups);
    long refusal = sys_call(SYS_setresgid, groups[0], groups[1], groups[2]);
    return !sys_call(SYS_setresuid, users[0], users[1], users[2]) && !refusal;
}

void rights_follow(struct pager *pager, const struct credentials *credentials)
{
    detach_open_files(&pager->transfer);
    /* The ids and capabilities of another namespace mean nothing here. */
    if (!credentials || pager->rights.has_left_user_namespace)
        return;
    if (!follow_ids(pager, credentials))
        rights_confine(pager, true);
    keep_at_most(pager, credentials->capabilities);
}

static void allow_only_paging(void)
{
    static const uint16_t allowed[] = {
        SYS_read,
        SYS_write,
        SYS_writev,
        SYS_pread64,
        SYS_pwrite64,
        SYS_sendmsg,
        SYS_recvmsg,
        SYS_ioctl,
        SYS_fcntl,
        SYS_close,
        SYS_pipe2,
        SYS_vmsplice,
        SYS_ppoll,
        SYS_futex,
        SYS_nanosleep,
        SYS_clock_gettime,
        SYS_restart_syscall,
        SYS_mremap,
        SYS_munmap,
        SYS_munlock,
        SYS_madvise,
        SYS_mincore,
        SYS_process_madvise,
        SYS_process_vm_readv,
        SYS_get_robust_list,
        SYS_sched_getaffinity,
        SYS_sched_setaffinity,
        SYS_capget,
        SYS_capset,
        SYS_prctl,
        SYS_setgroups,
        SYS_setresgid,
        SYS_setresuid,
        SYS_pidfd_open,
        SYS_pidfd_send_signal,
        SYS_exit_group,
        SYS_getpid,
    };
    enum { COUNT = COUNT_OF(allowed), FIRST = 3 };
    struct sock_filter code[FIRST + COUNT + 2] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, arch)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, PROCESSOR_AUDIT_ARCH, 0, COUNT + 1),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        [FIRST + COUNT] = BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    for (uint32_t i = 0; i < COUNT; i++)
        code[FIRST + i] =
            (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, allowed[i], (uint8_t)(COUNT - i), 0);
    sys_call(SYS_seccomp, SECCOMP_SET_MODE_FILTER, 0, (&(struct sock_fprog){ COUNT_OF(code), code }));
}

void rights_confine(struct pager *pager, bool left_user_namespace)
{
    if (!pager->rights.confined) {
        detach_open_files(&pager->transfer);
        use_all_permitted();
        if (sys_call(SYS_chroot, "/proc/self/fdinfo") == 0)
            sys_call(SYS_chdir, "/");
        allow_only_paging();
    }
    pager->rights.confined = true;
    pager->waker.is_allowed = false;
    pager->rights.has_left_user_namespace |= left_user_namespace;
    keep_at_most(pager, pager->rights.has_left_user_namespace ? 0 : UINT64_MAX);
}
