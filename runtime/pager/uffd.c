#include "runtime/pager/uffd.h"

#include <fcntl.h>
#include <linux/userfaultfd.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#include "runtime/pager/layout.h"
#include "runtime/pager/link.h"
#include "runtime/pager/sys.h"

/* The kernel may have what the headers lack. */
struct move_call {
    uint64_t to, from, bytes, mode;
    int64_t moved_bytes;
};
#define MOVE_IOCTL _IOWR(UFFDIO, 0x05, struct move_call)
#define MOVE_FEATURE ((uint64_t)1 << 16)
#define DEVICE_NEW_IOCTL _IO(0xAA, 0x00)

static int descriptor;
static bool can_move;
static _Alignas(PAGE_BYTES) char zeros[PAGE_BYTES];

static int control(unsigned long request, void *argument)
{
    return (int)sys_call(SYS_ioctl, descriptor, request, argument);
}

static int open_with(int device, uint64_t features)
{
    descriptor = (int)sys_call(SYS_userfaultfd, O_CLOEXEC | O_NONBLOCK);
    if (descriptor < 0 && device >= 0)
        descriptor = (int)sys_call(SYS_ioctl, device, DEVICE_NEW_IOCTL, O_CLOEXEC | O_NONBLOCK);
    if (descriptor < 0)
        return descriptor;
    features |= UFFD_FEATURE_THREAD_ID | UFFD_FEATURE_PAGEFAULT_FLAG_WP;
    int result = control(UFFDIO_API, &(struct uffdio_api){ .api = UFFD_API, .features = features });
    if (result)
        sys_call(SYS_close, descriptor);
    return result;
}

int uffd_open(int device)
{
    enum evict_path path = run_link.run->settings.evict;
    int result = path == EVICT_COPY ? -EINVAL : open_with(device, MOVE_FEATURE);
    can_move = result == 0;
    if (result != -EINVAL)
        return result;
    result = open_with(device, 0);
    /* The supervisor refuses this sooner, unless a filter keeps it from asking the kernel. */
    if (!result && path == EVICT_MOVE)
        link_die("--evict move: this kernel has no UFFDIO_MOVE, which came with Linux 6.8", 0);
    return result;
}

int uffd_descriptor(void)
{
    return descriptor;
}

bool uffd_can_move(void)
{
    return can_move;
}

/* One at a time: the kernel withdraws the message of a thread that was woken meanwhile, where a batch
 * would keep it, and count a fault that nobody is waiting for. */
bool uffd_next_fault(struct fault *fault)
{
    struct uffd_msg message = { 0 };
    if (sys_call(SYS_read, descriptor, &message, sizeof message) != sizeof message)
        return false;
    *fault = (struct fault){
        .address = page_floor(message.arg.pagefault.address),
        .thread = message.arg.pagefault.feat.ptid,
        .write = message.arg.pagefault.flags & UFFD_PAGEFAULT_FLAG_WRITE,
        .protected = message.arg.pagefault.flags & UFFD_PAGEFAULT_FLAG_WP,
    };
    return true;
}

int uffd_arm(uint64_t start, uint64_t bytes)
{
    sys_call(SYS_madvise, start, bytes, MADV_NOHUGEPAGE);
    return control(UFFDIO_REGISTER, &(struct uffdio_register){
                                        .range = { start, bytes },
                                        .mode = UFFDIO_REGISTER_MODE_MISSING | UFFDIO_REGISTER_MODE_WP,
                                    });
}

int uffd_disarm(uint64_t start, uint64_t bytes)
{
    return control(UFFDIO_UNREGISTER, &(struct uffdio_range){ start, bytes });
}

long uffd_copy(uint64_t to, const void *from, uint64_t pages)
{
    struct uffdio_copy call = { .dst = to,
                                .src = (uint64_t)(from ? from : zeros),
                                .len = pages * PAGE_BYTES };
    int result = control(UFFDIO_COPY, &call);
    return call.copy > 0 ? call.copy / (long)PAGE_BYTES : result;
}

long uffd_move(uint64_t to, uint64_t from, uint64_t pages)
{
    struct move_call call = { .to = to, .from = from, .bytes = pages * PAGE_BYTES };
    int result = control(MOVE_IOCTL, &call);
    return call.moved_bytes > 0 ? call.moved_bytes / (long)PAGE_BYTES : result;
}

int uffd_map_zero_page(uint64_t to)
{
    return control(UFFDIO_ZEROPAGE, &(struct uffdio_zeropage){ .range = { to, PAGE_BYTES } });
}

int uffd_protect(uint64_t address)
{
    return control(UFFDIO_WRITEPROTECT,
                   &(struct uffdio_writeprotect){ { address, PAGE_BYTES }, UFFDIO_WRITEPROTECT_MODE_WP });
}

int uffd_unprotect(uint64_t address)
{
    return control(UFFDIO_WRITEPROTECT, &(struct uffdio_writeprotect){ { address, PAGE_BYTES }, 0 });
}

void uffd_wake(uint64_t address)
{
    control(UFFDIO_WAKE, &(struct uffdio_range){ address, PAGE_BYTES });
}

void uffd_fill(uint64_t to, const void *from)
{
    long result;
    do
        result = uffd_copy(to, from, 1);
    while (result == -EAGAIN);
    if (result == -EEXIST || result == -ENOENT)
        uffd_wake(to);
    else if (result < 0)
        link_die("the kernel refused to map a page", result);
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
