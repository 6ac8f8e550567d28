#include "runtime/supervisor/storage/storage.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "runtime/base/clock.h"
#include "runtime/common/channel.h"
#include "runtime/supervisor/storage/store_server.h"
#include "runtime/supervisor/system/loop.h"
#include "runtime/supervisor/system/subprocess.h"

#define TENDING_NS NS_PER_MS

static struct store *store; /* NULL once the server has it */
static int file = -1, control = -1;
static struct server_area *area;

static int start_server(const int *others, size_t other_count)
{
    int socket = subprocess_fork(&control);
    if (socket == SUBPROCESS_PARENT)
        return control < 0 ? -errno : 0;
    if (file >= 0)
        close_all_but((int[]){ socket, file }, 2);
    for (size_t i = 0; i < other_count; i++)
        close(others[i]);
    store_server_run(store, socket, area);
}

int storage_open(const struct store_options *options, const int *others, size_t other_count,
                 struct error *error)
{
    store = store_open(options, error);
    if (!store)
        return -1;
    extents_start(store_slots(store));
    file = store_descriptor(store);
    area = mmap(NULL, sizeof *area, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (area == MAP_FAILED || (file < 0 && start_server(others, other_count)))
        return error_set(error, "cannot start the store's process: %s", strerror(errno));
    if (file >= 0)
        return 0;
    store_close(store);
    store = NULL;
    return 0;
}

int storage_descriptor(void)
{
    return file;
}

int storage_connect(uint32_t process)
{
    int ends[2], result = control < 0 ? start_server(NULL, 0) : 0;
    if (result || socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends))
        return result ? result : -errno;
    /* If the server has died, the pager finds the socket closed, and says so. */
    channel_send(control, &(struct message){ .kind = SERVER_CONNECT, .value = { process } }, &ends[0], 1);
    close(ends[0]);
    return ends[1];
}

uint32_t storage_claim(struct holdings *holder, uint32_t *extents, uint32_t most)
{
    uint32_t count = extents_claim(holder, extents, most);
    area->end_slot = extents_end_slot();
    return count;
}

static void discard(uint32_t extent)
{
    struct message order = { .kind = SERVER_DISCARD,
                             .value = { (uint64_t)extent * EXTENT_SLOTS, EXTENT_SLOTS } };
    /* The answer is awaited, or the discard could come after the extent's next write. */
    if (store)
        store_discard(store, order.value[0], EXTENT_SLOTS);
    else if (!channel_send(control, &order, NULL, 0))
        channel_receive(control, &order, NULL, 0);
}

void storage_tend(uint64_t stored_pages)
{
    struct stat facts;
    if (file >= 0 && stored_pages && !fstat(file, &facts)) {
        uint64_t own_bytes = (uint64_t)facts.st_blocks * S_BLKSIZE;
        /* Forked processes count the slots that they share twice. */
        atomic_raise(&area->peak_data_bytes, min_u64(stored_pages * PAGE_BYTES, own_bytes));
        atomic_raise(&area->peak_own_bytes, own_bytes);
    }
    uint32_t extent;
    for (uint64_t end_ns = clock_now_ns() + TENDING_NS;
         clock_now_ns() < end_ns && extents_take_stale(&extent);)
        discard(extent);
}

struct store_usage storage_peak(void)
{
    return (struct store_usage){ area->peak_data_bytes, area->peak_own_bytes };
}

void storage_close(void)
{
    close(control);
}
