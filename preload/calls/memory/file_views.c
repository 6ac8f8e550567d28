#include "preload/calls/memory/file_views.h"

#include <linux/magic.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statfs.h>

#include "runtime/os/sys.h"

#define PIECE_BYTES (256 * PAGE_BYTES)

enum file_kind file_views_kind(int descriptor)
{
    enum { DEVICE_ZERO = 1 << 8 | 5 };
    struct stat facts = { 0 };
    struct statfs system = { 0 };
    sys_call(SYS_fstat, descriptor, &facts);
    if (S_ISCHR(facts.st_mode) && facts.st_rdev == DEVICE_ZERO)
        return FILE_ZEROS;
    bool regular = S_ISREG(facts.st_mode) && !sys_call(SYS_fstatfs, descriptor, &system);
    return regular && system.f_type != HUGETLBFS_MAGIC ? FILE_REGULAR : FILE_OTHER;
}

/* Gives the bytes up to the first page that cannot be read, such as one past the file's end. */
static uint64_t copy_piece(char *to, uint64_t from, uint64_t bytes, bool skips_zeros)
{
    static const char zeros[PAGE_BYTES];
    uint64_t at = 0;
    for (; at < bytes; at += PAGE_BYTES) {
        const void *page = (const void *)(from + at);
        if (!(skips_zeros && !memcmp(page, zeros, PAGE_BYTES)) && !entry_copy(to + at, page, PAGE_BYTES))
            break;
    }
    return at;
}

void file_views_copy(uint64_t start, uint64_t end, uint64_t file_distance, uint8_t event_flags)
{
    for (uint64_t bytes; start < end; start += bytes) {
        bytes = min_u64(end - start, PIECE_BYTES);
        long copy = sys_mmap(0, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (sys_failed(copy))
            return;
        uint64_t copied = copy_piece((char *)copy, start, bytes, !file_distance);
        bool moved = copied && !sys_failed(sys_call(SYS_mremap, copy, copied, copied,
                                                    MREMAP_MAYMOVE | MREMAP_FIXED, start));
        uint64_t gone = moved ? copied : 0;
        if (gone < bytes)
            sys_call(SYS_munmap, (uint64_t)copy + gone, bytes - gone);
        long result = moved ? gate_submit(REQUEST(REQUEST_ADOPT, start, start + copied, REGION_PAGED,
                                                  event_flags, file_distance))
                            : 0;
        if (result)
            gate_give_up("cannot page a private mapping of a file", result);
        if (gone < bytes)
            return;
    }
}

void file_views_convert(uint64_t start, uint64_t end)
{
    FOR_REGIONS_IN (part, gate_regions(), start, end) {
        uint64_t bytes = part.end - part.start;
        /* If the program may not write the range, its own call will say so. */
        if (!(part.flags & REGION_PRIVATE_FILE) || sys_call(SYS_mprotect, part.start, bytes, PROT_READ))
            continue;
        long file = sys_call(SYS_mremap, part.start, bytes, bytes, MREMAP_MAYMOVE | MREMAP_DONTUNMAP);
        if (sys_failed(file))
            continue;
        /* What stays a file's mapping may be written from now on, and must never be moved like that again. */
        gate_submit(REQUEST(REQUEST_MAPPED, part.start, part.end, REGION_FOREIGN));
        file_views_copy(part.start, part.end, (uint64_t)file - part.start, 0);
    }
}
