#include "preload/arguments/ioctls.h"

#include <linux/fiemap.h>
#include <linux/fs.h>
#include <linux/if_tun.h>
#include <linux/loop.h>
#include <linux/perf_event.h>
#include <linux/random.h>
#include <linux/seccomp.h>
#include <linux/sockios.h>
#include <linux/userfaultfd.h>
#include <net/if.h>
#include <sys/ioctl.h>

/* An older request does not state its size. None of those below uses more than this. */
enum { TERMINAL_BYTES = 64, UNSTATED_BYTES = 16 };

/* clang-format off */
static const struct flat_requests {
    uint32_t first, last; /* type and number */
    uint16_t bytes;       /* or what the request states, if that is more */
} flat_requests[] = {
#define ONE(request, bytes) { (request) & 0xffff, (request) & 0xffff, bytes }
#define SPAN(first, last, bytes) { (first) & 0xffff, (last) & 0xffff, bytes }
    ONE(TIOCGWINSZ, sizeof(struct winsize)), ONE(FIONREAD, sizeof(int)), ONE(FIONBIO, sizeof(int)),
    SPAN(FIONCLEX, FIOCLEX, 0), SPAN(TCGETS, TIOCSSOFTCAR, TERMINAL_BYTES),
    SPAN(TIOCCONS, 0x5443, 2 * TERMINAL_BYTES), SPAN(FIOASYNC, FIOQSIZE, 2 * TERMINAL_BYTES),
    SPAN(FIOSETOWN, SIOCGSTAMPNS_OLD, UNSTATED_BYTES), ONE(SIOCOUTQNSD, sizeof(int)),
    SPAN(SIOCGIFNAME, SIOCSIFLINK, sizeof(struct ifreq)), SPAN(SIOCGIFFLAGS, SIOCSIFTXQLEN, sizeof(struct ifreq)),
    ONE(FIBMAP, sizeof(int)), ONE(FIGETBSZ, sizeof(int)), SPAN(FS_IOC_GETFLAGS, FS_IOC_SETFLAGS, 0),
    SPAN(FS_IOC_GETVERSION, FS_IOC_SETVERSION, 0), SPAN(FS_IOC_FSGETXATTR, FS_IOC_FSSETXATTR, 0),
    ONE(FICLONE, 0), ONE(FICLONERANGE, 0), SPAN(FIFREEZE, FITRIM, 0),
    SPAN(BLKROSET, BLKSSZGET, UNSTATED_BYTES), SPAN(BLKBSZGET, BLKGETSIZE64, 0),
    SPAN(BLKDISCARD, BLKZEROOUT, UNSTATED_BYTES), ONE(RNDGETENTCNT, 0),
    SPAN(LOOP_SET_FD, LOOP_CONFIGURE, sizeof(struct loop_config)), SPAN(LOOP_CTL_ADD, LOOP_CTL_GET_FREE, 0),
    SPAN(TUNSETNOCSUM, TUNSETOFFLOAD, sizeof(struct ifreq)),
    SPAN(PERF_EVENT_IOC_ENABLE, PERF_EVENT_IOC_SET_OUTPUT, 0), ONE(PERF_EVENT_IOC_ID, 0),
    SPAN(SECCOMP_IOCTL_NOTIF_RECV, SECCOMP_IOCTL_NOTIF_ADDFD, 0),
    SPAN(UFFDIO_REGISTER, UFFDIO_WAKE, 0), ONE(UFFDIO_ZEROPAGE, 0), SPAN(UFFDIO_WRITEPROTECT, UFFDIO_API, 0),
    SPAN(0xb701, 0xb70b, UNSTATED_BYTES), /* of namespaces */
};
/* clang-format on */

/* Drivers share types and numbers, but seldom sizes too. */
static bool load_flat(struct loader *loader, uint32_t request, uint64_t argument)
{
    enum { MOST_STATED_BYTES = 128 };
    uint32_t name = request & 0xffff;
    for (const struct flat_requests *row = flat_requests; row < flat_requests + COUNT_OF(flat_requests);
         row++)
        if (name >= row->first && name <= row->last && _IOC_SIZE(request) <= MOST_STATED_BYTES) {
            load_range(loader, argument, max_u64(row->bytes, _IOC_SIZE(request)), USE_CALL_WRITES);
            return true;
        }
    return false;
}

void ioctls_load(struct loader *loader, const uint64_t *value)
{
    uint32_t request = (uint32_t)value[1];
    uint64_t argument = value[2];
    struct ifconf interfaces;
    struct fiemap extents;
    struct uffdio_copy copy;
    if (request == SIOCGIFCONF) {
        if (load_copy(loader, &interfaces, argument, sizeof interfaces) && interfaces.ifc_len > 0)
            load_range(loader, (uint64_t)interfaces.ifc_buf, (uint64_t)interfaces.ifc_len, USE_CALL_WRITES);
    } else if (request == FS_IOC_FIEMAP) {
        if (load_copy(loader, &extents, argument, sizeof extents))
            load_range(loader, argument + sizeof extents,
                       extents.fm_extent_count * sizeof(struct fiemap_extent), USE_CALL_WRITES);
    } else if (request == UFFDIO_COPY) {
        if (load_copy(loader, &copy, argument, sizeof copy))
            load_range(loader, copy.src, copy.len, USE_CALL_READS);
    } else {
        /* A small number is no address. */
        loader->is_lost = !load_flat(loader, request, argument) && argument >= 16 * PAGE_BYTES;
    }
}
