#include "runtime/supervisor/system/shared_memory.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

void *shared_memory_create(const char *name, void *address, uint64_t bytes, enum shared_access access,
                           int *descriptor)
{
    int seals =
        F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL | (access == SHARED_TO_READ ? F_SEAL_FUTURE_WRITE : 0);
    int file = memfd_create(name, MFD_CLOEXEC | MFD_ALLOW_SEALING);
    void *area = MAP_FAILED;
    if (file >= 0 && !fchmod(file, 0600) && !ftruncate(file, (off_t)bytes))
        area = mmap(address, bytes, PROT_READ | PROT_WRITE, MAP_SHARED | (address ? MAP_FIXED : 0), file, 0);
    if (area != MAP_FAILED && !fcntl(file, F_ADD_SEALS, seals) && !madvise(area, bytes, MADV_DONTFORK)) {
        *descriptor = file;
        return area;
    }
    int cause = errno;
    if (area != MAP_FAILED)
        munmap(area, bytes);
    close(file);
    *descriptor = -1;
    errno = cause;
    return NULL;
}
