/* The stores that are one sparse file without a name: `file`, `direct` and `ram`. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "runtime/common/units.h"
#include "runtime/store/folder.h"
#include "runtime/store/kinds.h"

static int file_descriptor(void *state)
{
    return *(int *)state;
}

static int adopt(int file, void **state)
{
    int *kept = must_allocate(1, sizeof *kept);
    *kept = file;
    *state = kept;
    return 0;
}

static void file_close(void *state)
{
    close(file_descriptor(state));
    free(state);
}

static int file_write(void *state, uint64_t slot, const void *pages, uint32_t count,
                      struct memtide_store_error *error)
{
    for (uint64_t done = 0, bytes = count * PAGE_BYTES; done < bytes;) {
        ssize_t moved = pwrite(file_descriptor(state), (const char *)pages + done, bytes - done,
                               (off_t)(slot * PAGE_BYTES + done));
        if (moved < 0 && errno != EINTR)
            return memtide_store_fail(error, "cannot write: %s", strerror(errno));
        done += moved > 0 ? (uint64_t)moved : 0;
    }
    return 0;
}

static int file_read(void *state, uint64_t slot, void *pages, uint32_t count,
                     struct memtide_store_error *error)
{
    for (uint64_t done = 0, bytes = count * PAGE_BYTES; done < bytes;) {
        ssize_t moved = pread(file_descriptor(state), (char *)pages + done, bytes - done,
                              (off_t)(slot * PAGE_BYTES + done));
        if (!moved || (moved < 0 && errno != EINTR))
            return memtide_store_fail(error, "cannot read: %s",
                                      moved ? strerror(errno) : "the file ends early");
        done += moved > 0 ? (uint64_t)moved : 0;
    }
    return 0;
}

/* Where a file system has no holes, the room is still used again. */
static void file_discard(void *state, uint64_t slot, uint32_t count)
{
    fallocate(file_descriptor(state), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)(slot * PAGE_BYTES),
              (off_t)(count * PAGE_BYTES));
}

/* A write past `ulimit -f` would raise SIGXFSZ. */
static uint64_t file_slots(void *state)
{
    (void)state;
    struct rlimit limit;
    if (getrlimit(RLIMIT_FSIZE, &limit) || limit.rlim_cur == RLIM_INFINITY)
        return SIZE_UNLIMITED;
    return limit.rlim_cur / PAGE_BYTES;
}

static const char *choose_folder(const struct memtide_store_config *config)
{
    return config->argument ? config->argument : folder_default();
}

static int open_in(const char *folder, void **state, struct memtide_store_error *error)
{
    if (!folder)
        return memtide_store_fail(error, "found no folder to write in; name one, as in --store file:DIR");
    int file = folder_make_file(folder);
    if (file < 0)
        return memtide_store_fail(error,
                                  "cannot make a file in '%s': %s; name a folder that you may write in",
                                  folder, strerror(errno));
    /* What the kernel would read ahead takes the memory that the program gave up. */
    posix_fadvise(file, 0, 0, POSIX_FADV_RANDOM);
    return adopt(file, state);
}

static int file_open(const struct memtide_store_config *config, void **state,
                     struct memtide_store_error *error)
{
    const char *folder = choose_folder(config);
    if (folder && !config->argument && folder_is_in_memory(folder))
        warn_user("found no folder on a disk, so evicted pages stay in memory, in '%s'; name one with "
                  "--store file:DIR",
                  folder);
    return open_in(folder, state, error);
}

/* Some file systems accept the flag, and refuse the first write. */
static bool bypass_cache(int file)
{
    static _Alignas(PAGE_BYTES) char page[PAGE_BYTES];
    if (fcntl(file, F_SETFL, O_DIRECT))
        return false;
    return !file_slots(NULL) || (pwrite(file, page, sizeof page, 0) >= 0 && !ftruncate(file, 0));
}

static int direct_open(const struct memtide_store_config *config, void **state,
                       struct memtide_store_error *error)
{
    const char *folder = choose_folder(config);
    if (folder && folder_is_in_memory(folder))
        return memtide_store_fail(error, "'%s' is in memory (tmpfs); name a folder on a disk with direct:DIR",
                                  folder);
    if (open_in(folder, state, error))
        return -1;
    if (bypass_cache(file_descriptor(*state)))
        return 0;
    memtide_store_fail(error,
                       "cannot write with O_DIRECT in '%s': %s; name another folder, or use --store file",
                       folder, strerror(errno));
    file_close(*state);
    return -1;
}

static int ram_open(const struct memtide_store_config *config, void **state,
                    struct memtide_store_error *error)
{
    (void)config;
    int file = memfd_create("memtide-store", MFD_CLOEXEC);
    if (file >= 0 && !fchmod(file, 0600))
        return adopt(file, state);
    memtide_store_fail(error, "cannot make its file: %s; use --store file", strerror(errno));
    if (file >= 0)
        close(file);
    return -1;
}

#define FILE_STORE(kind)                                                                                     \
    {                                                                                                        \
        .version = MEMTIDE_STORE_VERSION, .name = #kind, .open = kind##_open, .write = file_write,           \
        .read = file_read, .close = file_close, .discard = file_discard, .slots = file_slots,                \
        .descriptor = file_descriptor                                                                        \
    }

const struct memtide_store store_file = FILE_STORE(file);
const struct memtide_store store_direct = FILE_STORE(direct);
const struct memtide_store store_ram = FILE_STORE(ram);
