#include "runtime/pager/file_pages.h"

#include <sys/mman.h>

#include "runtime/os/sys.h"
#include "runtime/os/uffd.h"

/* The kernel maps a file's pages in groups of this size. */
#define GROUP_BYTES (16 * PAGE_BYTES)

/* The regions may change only during a request, so the page waits in a list until the next. */
static void give_back(struct pager *pager, uint32_t page, uint64_t address, uint64_t source)
{
    long result = sys_call(SYS_mremap, source, PAGE_BYTES, PAGE_BYTES,
                           MREMAP_MAYMOVE | MREMAP_FIXED | MREMAP_DONTUNMAP, address);
    if (sys_failed(result))
        link_die(&pager->link, "a page of a privately mapped file cannot be read", result);
    page_list_add(pager->residency.allocator, &pager->past_file_end, page);
    uffd_wake(pager->transfer.uffd, address);
}

bool file_pages_read(struct pager *pager, uint32_t page, const char **bytes)
{
    static char copy[PAGE_BYTES];
    uint64_t address = page_address(&pager->residency.pages, page);
    struct region region = regions_at(&pager->residency.regions, address);
    if (!region.file_distance)
        return true;
    uint64_t source = address + region.file_distance;
    struct iovec from = { (void *)source, PAGE_BYTES };
    if (sys_gather(pager->pid, (struct iovec){ copy, PAGE_BYTES }, &from, 1) != PAGE_BYTES) {
        give_back(pager, page, address, source);
        return false;
    }
    uint64_t start = max_u64(source & -GROUP_BYTES, region.start + region.file_distance);
    uint64_t end = min_u64((source & -GROUP_BYTES) + GROUP_BYTES, region.end + region.file_distance);
    sys_call(SYS_madvise, start, end - start, MADV_DONTNEED);
    *bytes = copy;
    return true;
}
