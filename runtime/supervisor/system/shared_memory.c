#include "runtime/supervisor/system/shared_memory.h"

#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

void *shared_memory_create(const char *name, uint64_t bytes, int *descriptor)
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
