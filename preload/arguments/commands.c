#include "preload/arguments/commands.h"

#include <fcntl.h>
#include <linux/keyctl.h>
#include <netinet/in.h>
#include <sys/msg.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/sem.h>
#include <sys/shm.h>
#include <sys/socket.h>
#include <sys/user.h>

#include "runtime/os/sys.h"

/* Where a command takes either a number or a small struct, this covers every such struct. */
enum { SMALL_BYTES = 128 };

static void load_in(struct loader *loader, uint64_t start, uint64_t bytes)
{
    load_range(loader, start, bytes, USE_CALL_READS);
}

static void load_out(struct loader *loader, uint64_t start, uint64_t bytes)
{
    load_range(loader, start, bytes, USE_CALL_WRITES);
}

void commands_load_shmctl(struct loader *loader, const uint64_t *value)
{
    if ((int)value[1] != IPC_RMID)
        load_out(loader, value[2], sizeof(struct shmid_ds));
}

void commands_load_msgctl(struct loader *loader, const uint64_t *value)
{
    if ((int)value[1] != IPC_RMID)
        load_out(loader, value[2], sizeof(struct msqid_ds));
}

void commands_load_semctl(struct loader *loader, const uint64_t *value)
{
    enum { MOST_SEMAPHORES = 32000 };
    struct semid_ds set = { .sem_nsems = MOST_SEMAPHORES };
    bool takes_all = (int)value[2] == GETALL || (int)value[2] == SETALL;
    if (takes_all)
        sys_call(SYS_semctl, value[0], 0, IPC_STAT, &set);
    load_out(loader, value[3], takes_all ? set.sem_nsems * sizeof(short) : sizeof set);
}

void commands_load_fcntl(struct loader *loader, const uint64_t *value)
{
    switch ((int)value[1]) {
    case F_DUPFD ... F_SETFL:
    case F_SETOWN ... F_GETSIG:
    case F_SETLEASE ... F_GET_SEALS:
        break;
    default:
        load_out(loader, value[2], sizeof(struct flock));
    }
}

static void load_process_map(struct loader *loader, const uint64_t *value)
{
    struct prctl_mm_map map;
    if (value[1] == PR_SET_MM_MAP && load_copy(loader, &map, value[2], sizeof map))
        load_in(loader, (uint64_t)map.auxv, min_u64(map.auxv_size, PAGE_BYTES));
    else if (value[1] == PR_SET_MM_AUXV || value[1] == PR_SET_MM_MAP_SIZE)
        load_out(loader, value[2], min_u64(max_u64(value[3], sizeof(int)), PAGE_BYTES));
}

void commands_load_prctl(struct loader *loader, const uint64_t *value)
{
    enum {
        NAME_BYTES = 16,
        CORE_COOKIE = 62,
        LAST_KNOWN = 78,
        NAME_MAPPING = 0x53564d41,
        GET_VECTOR = 0x41555856
    };
    switch ((int)value[0]) {
    case PR_SET_NAME:
    case PR_GET_NAME:
        load_out(loader, value[1], NAME_BYTES);
        break;
    case PR_GET_PDEATHSIG:
    case PR_GET_TSC:
    case PR_GET_CHILD_SUBREAPER:
    case PR_GET_TID_ADDRESS:
        load_out(loader, value[1], sizeof(uint64_t));
        break;
    case PR_SET_SECCOMP:
        load_in(loader, value[2], 2 * sizeof(uint64_t));
        break;
    case PR_SET_MM:
        load_process_map(loader, value);
        break;
    case CORE_COOKIE:
        load_out(loader, value[4], sizeof(uint64_t));
        break;
    case NAME_MAPPING:
        load_text(loader, value[4], SMALL_BYTES);
        break;
    case GET_VECTOR:
        load_out(loader, value[1], min_u64(value[2], PAGE_BYTES));
        break;
    default:
        loader->is_lost = (int)value[0] > LAST_KNOWN && (int)value[0] != PR_SET_PTRACER &&
                          (value[1] | value[2] | value[3] | value[4]) >= 16 * PAGE_BYTES;
    }
}

/* Each command that takes a pointer writes one word. */
void commands_load_arch_prctl(struct loader *loader, const uint64_t *value)
{
    enum { SET_GS = 0x1001, SET_FS = 0x1002 };
    if ((int)value[0] != SET_GS && (int)value[0] != SET_FS)
        load_out(loader, value[1], sizeof(uint64_t));
}

void commands_load_ptrace(struct loader *loader, const uint64_t *value)
{
    enum { MOST_FILTER_BYTES = 32 << 10, SIZED_LAST = 0x4212 };
    struct __ptrace_peeksiginfo_args wanted;
    switch (value[0]) {
    case PTRACE_PEEKTEXT ... PTRACE_PEEKUSER:
    case PTRACE_GETEVENTMSG:
    case PTRACE_GETSIGMASK:
    case PTRACE_SETSIGMASK:
        load_out(loader, value[3], sizeof(uint64_t));
        break;
    case PTRACE_GETREGS ... PTRACE_SETFPREGS:
    case PTRACE_GETSIGINFO:
    case PTRACE_SETSIGINFO:
    case PTRACE_GET_THREAD_AREA:
    case PTRACE_SET_THREAD_AREA:
        load_out(loader, value[3], sizeof(struct user_fpregs_struct));
        break;
    case PTRACE_ARCH_PRCTL:
        load_out(loader, value[2], sizeof(uint64_t));
        break;
    case PTRACE_GETREGSET:
    case PTRACE_SETREGSET:
        load_vector(loader, value[3], 1, 16 * PAGE_BYTES, USE_CALL_WRITES);
        break;
    case PTRACE_PEEKSIGINFO:
        if (load_copy(loader, &wanted, value[2], sizeof wanted) && wanted.nr > 0)
            load_out(loader, value[3], (uint64_t)wanted.nr * sizeof(siginfo_t));
        break;
    case PTRACE_SECCOMP_GET_FILTER:
        load_out(loader, value[3], MOST_FILTER_BYTES);
        break;
    case PTRACE_SECCOMP_GET_METADATA ... SIZED_LAST:
        load_out(loader, value[3], min_u64(value[2], PAGE_BYTES));
        break;
    default:
        loader->is_lost = value[0] > SIZED_LAST;
    }
}

void commands_load_keyctl(struct loader *loader, const uint64_t *value)
{
    switch ((int)value[0]) {
    case KEYCTL_JOIN_SESSION_KEYRING:
        load_text(loader, value[1], PATH_MAX);
        break;
    case KEYCTL_UPDATE:
    case KEYCTL_INSTANTIATE:
    case KEYCTL_DESCRIBE:
    case KEYCTL_READ:
    case KEYCTL_GET_SECURITY:
        load_out(loader, value[2], min_u64(value[3], INT32_MAX));
        break;
    case KEYCTL_SEARCH:
    case KEYCTL_RESTRICT_KEYRING:
        load_text(loader, value[2], PATH_MAX);
        load_text(loader, value[3], PATH_MAX);
        break;
    case KEYCTL_CAPABILITIES:
        load_out(loader, value[1], min_u64(value[2], INT32_MAX));
        break;
    case KEYCTL_INSTANTIATE_IOV:
        load_vector(loader, value[2], value[3], INT32_MAX, USE_CALL_READS);
        break;
    case KEYCTL_DH_COMPUTE ... KEYCTL_PKEY_VERIFY:
        loader->is_lost = true;
        break;
    default:
        loader->is_lost = (int)value[0] > KEYCTL_WATCH_KEY;
    }
}

/* False for an option whose value may hold a pointer, as those of netfilter, SCTP and XDP do. */
static bool is_flat_option(int level, int option)
{
    enum { FIRST_OF_NETFILTER = 64, LAST_OF_IPV6_NETFILTER = 65, TCP_MAPS_RECEIVED = 35 };
    enum { PACKET_FANOUT_FILTER = 22, LEVEL_VSOCK = 40, LEVEL_CAN_RAW = 101 };
    switch (level) {
    case IPPROTO_IP:
        return option < FIRST_OF_NETFILTER;
    case IPPROTO_IPV6:
        return option < FIRST_OF_NETFILTER || option > LAST_OF_IPV6_NETFILTER;
    case IPPROTO_TCP:
        return option != TCP_MAPS_RECEIVED;
    case SOL_PACKET:
        return option != PACKET_FANOUT_FILTER;
    case SOL_SOCKET:
    case IPPROTO_UDP:
    case IPPROTO_UDPLITE:
    case IPPROTO_ICMPV6:
    case SOL_RAW:
    case SOL_NETLINK:
    case SOL_ALG:
    case SOL_TLS:
    case LEVEL_VSOCK:
    case LEVEL_CAN_RAW:
        return true;
    default:
        return false;
    }
}

void commands_load_setsockopt(struct loader *loader, const uint64_t *value)
{
    int level = (int)value[1], option = (int)value[2];
    if (level == SOL_SOCKET && (option == SO_ATTACH_FILTER || option == SO_ATTACH_REUSEPORT_CBPF))
        nested_load_filter(loader, value[3]);
    if ((int)value[4] > 0)
        load_in(loader, value[3], (uint32_t)value[4]);
    loader->is_lost |= !is_flat_option(level, option);
}

/* The length of a filter is counted in instructions. */
void commands_load_getsockopt(struct loader *loader, const uint64_t *value)
{
    int level = (int)value[1], option = (int)value[2], length;
    if (load_copy(loader, &length, value[4], sizeof length) && length > 0)
        load_out(loader, value[3],
                 (uint64_t)length * (level == SOL_SOCKET && option == SO_GET_FILTER ? 8 : 1));
    loader->is_lost |= !is_flat_option(level, option);
}

void commands_load_syslog(struct loader *loader, const uint64_t *value)
{
    enum { READ = 2, READ_AND_CLEAR = 4 };
    if ((int)value[0] >= READ && (int)value[0] <= READ_AND_CLEAR && (int)value[2] > 0)
        load_out(loader, value[1], (uint32_t)value[2]);
}

void commands_load_fsconfig(struct loader *loader, const uint64_t *value)
{
    enum { SET_BINARY = 2 };
    load_text(loader, value[2], PATH_MAX);
    if ((uint32_t)value[1] == SET_BINARY)
        load_in(loader, value[3], (int)value[4] > 0 ? (uint32_t)value[4] : 0);
    else
        load_text(loader, value[3], PATH_MAX);
}

void commands_load_sysfs(struct loader *loader, const uint64_t *value)
{
    enum { INDEX_OF_NAME = 1, NAME_OF_INDEX = 2 };
    if ((int)value[0] == INDEX_OF_NAME)
        load_text(loader, value[1], PATH_MAX);
    if ((int)value[0] == NAME_OF_INDEX)
        load_out(loader, value[2], SMALL_BYTES);
}

/* The lengths of keys and values are known only to the map. */
void commands_load_bpf(struct loader *loader, const uint64_t *value)
{
    (void)value;
    loader->is_lost = true;
}
