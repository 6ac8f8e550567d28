#include "runtime/os/uffd.h"

#include <fcntl.h>
#include <linux/userfaultfd.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#include "runtime/os/layout.h"
#include "runtime/os/sys.h"

/* The kernel may have what the headers lack. */
struct move_call {
    uint64_t to, from, bytes, mode;
    int64_t moved_bytes;
};
#define MOVE_IOCTL _IOWR(UFFDIO, 0x05, struct move_call)
#define MOVE_WITHOUT_WAKING 1
#define MOVE_FEATURE ((uint64_t)1 << 16)
#define EXACT_ADDRESS_FEATURE ((uint64_t)1 << 11)
#define DEVICE_NEW_IOCTL _IO(0xAA, 0x00)

static int control(int uffd, unsigned long request, void *argument)
{
    return (int)sys_call(SYS_ioctl, uffd, request, argument);
}

static int create(int device, unsigned options)
{
    int flags = O_CLOEXEC | O_NONBLOCK | (options & UFFD_FOR_USER_MODE ? UFFD_USER_MODE_ONLY : 0);
    int uffd = (int)sys_call(SYS_userfaultfd, flags);
    if (uffd >= 0)
        return uffd;
    long own = device < 0 ? sys_call(SYS_openat, AT_FDCWD, "/dev/userfaultfd", O_CLOEXEC | O_NONBLOCK) : -1;
    if (device >= 0 || own >= 0)
        uffd = (int)sys_call(SYS_ioctl, device >= 0 ? device : own, DEVICE_NEW_IOCTL, flags);
    sys_call(SYS_close, own);
    return uffd;
}

int uffd_open(int device, unsigned options)
{
    int uffd = create(device, options);
    if (uffd < 0)
        return uffd;
    uint64_t features = UFFD_FEATURE_THREAD_ID | UFFD_FEATURE_PAGEFAULT_FLAG_WP |
                        (options & UFFD_WITH_MOVE ? MOVE_FEATURE : 0);
    int result =
        control(uffd, UFFDIO_API,
                &(struct uffdio_api){ .api = UFFD_API, .features = features | EXACT_ADDRESS_FEATURE });
    if (result == -EINVAL)
        result = control(uffd, UFFDIO_API, &(struct uffdio_api){ .api = UFFD_API, .features = features });
    if (result)
        sys_call(SYS_close, uffd);
    return result ? result : uffd;
}

/* One at a time: the kernel withdraws the message of a thread that was woken meanwhile, where a batch
 * would keep it, and count a fault that nobody is waiting for. */
bool uffd_next_fault(int uffd, struct fault *fault)
{
    struct uffd_msg message = { 0 };
    if (sys_call(SYS_read, uffd, &message, sizeof message) != sizeof message)
        return false;
    *fault = (struct fault){
        .address = page_floor(message.arg.pagefault.address),
        .offset = message.arg.pagefault.address % PAGE_BYTES,
        .thread = message.arg.pagefault.feat.ptid,
        .write = message.arg.pagefault.flags & UFFD_PAGEFAULT_FLAG_WRITE,
        .protected = message.arg.pagefault.flags & UFFD_PAGEFAULT_FLAG_WP,
    };
    return true;
}

int uffd_arm(int uffd, uint64_t start, uint64_t bytes)
{
    sys_call(SYS_madvise, start, bytes, MADV_NOHUGEPAGE);
    return control(uffd, UFFDIO_REGISTER,
                   &(struct uffdio_register){
                       .range = { start, bytes },
                       .mode = UFFDIO_REGISTER_MODE_MISSING | UFFDIO_REGISTER_MODE_WP,
                   });
}

int uffd_disarm(int uffd, uint64_t start, uint64_t bytes)
{
    return control(uffd, UFFDIO_UNREGISTER, &(struct uffdio_range){ start, bytes });
}

static long copy(int uffd, uint64_t to, const void *from, uint64_t pages, uint64_t mode)
{
    static _Alignas(PAGE_BYTES) char zeros[PAGE_BYTES];
    struct uffdio_copy call = {
        .dst = to, .src = (uint64_t)(from ? from : zeros), .len = pages * PAGE_BYTES, .mode = mode
    };
    int result = control(uffd, UFFDIO_COPY, &call);
    return call.copy > 0 ? call.copy / (long)PAGE_BYTES : result;
}

long uffd_copy(int uffd, uint64_t to, const void *from, uint64_t pages)
{
    return copy(uffd, to, from, pages, 0);
}

long uffd_move(int uffd, uint64_t to, uint64_t from, uint64_t pages, unsigned manner)
{
    struct move_call call = { to, from, pages * PAGE_BYTES, manner & UFFD_UNWOKEN ? MOVE_WITHOUT_WAKING : 0,
                              0 };
    int result = control(uffd, MOVE_IOCTL, &call);
    return call.moved_bytes > 0 ? call.moved_bytes / (long)PAGE_BYTES : result;
}

int uffd_map_zero_page(int uffd, uint64_t to, unsigned manner)
{
    uint64_t mode = manner & UFFD_UNWOKEN ? UFFDIO_ZEROPAGE_MODE_DONTWAKE : 0;
    return control(uffd, UFFDIO_ZEROPAGE,
                   &(struct uffdio_zeropage){ .range = { to, PAGE_BYTES }, .mode = mode });
}

int uffd_protect(int uffd, uint64_t address)
{
    return control(uffd, UFFDIO_WRITEPROTECT,
                   &(struct uffdio_writeprotect){ { address, PAGE_BYTES }, UFFDIO_WRITEPROTECT_MODE_WP });
}

int uffd_unprotect(int uffd, uint64_t address)
{
    return control(uffd, UFFDIO_WRITEPROTECT, &(struct uffdio_writeprotect){ { address, PAGE_BYTES }, 0 });
}

void uffd_wake(int uffd, uint64_t address)
{
    control(uffd, UFFDIO_WAKE, &(struct uffdio_range){ address, PAGE_BYTES });
}

int uffd_fill(int uffd, uint64_t to, const void *from, unsigned manner)
{
    uint64_t mode = (manner & UFFD_PROTECTED ? UFFDIO_COPY_MODE_WP : 0) |
                    (manner & UFFD_UNWOKEN ? UFFDIO_COPY_MODE_DONTWAKE : 0);
    long result;
    do
        result = copy(uffd, to, from, 1, mode);
    while (result == -EAGAIN);
    if (result != -EEXIST && result != -ENOENT)
        return result < 0 ? (int)result : 0;
    uffd_wake(uffd, to);
    return 0;
}

bool page_is_present(uint64_t address)
{
    unsigned char present = 0;
    long result;
    do
        result = sys_call(SYS_mincore, address, PAGE_BYTES, &present);
    while (result == -EAGAIN);
    return present & 1;
}
