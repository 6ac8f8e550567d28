#include "runtime/supervisor/run.h"

#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

#include "runtime/supervisor/storage.h"

struct run run;

struct totals run_totals(void)
{
    struct totals totals = run.totals;
    for (const struct member *member = run.members; member; member = member->next)
        counters_add(&totals.counters, &member->report.counters);
    totals.peak_resident_pages = run.area->peak_resident_pages;
    totals.peak_paged_pages = run.area->peak_paged_pages;
    totals.capacity_pages = run.area->capacity_pages;
    totals.over_capacity_pages = run.area->over_capacity_pages;
    totals.store_errors = run.area->store_errors;
    totals.wall_ns = run_time_ns();
    struct store_usage peak = storage_peak();
    totals.store_data_bytes = peak.data_bytes;
    totals.store_own_bytes = peak.own_bytes;
    return totals;
}

void *run_share_memory(const char *name, uint64_t bytes, int *descriptor)
{
    void *area = MAP_FAILED;
    *descriptor = memfd_create(name, MFD_CLOEXEC);
    if (*descriptor >= 0 && !ftruncate(*descriptor, (off_t)bytes))
        area = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, *descriptor, 0);
    if (area != MAP_FAILED)
        return area;
    int cause = errno;
    close(*descriptor);
    *descriptor = -1;
    errno = cause;
    return NULL;
}
