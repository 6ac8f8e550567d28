#include "preload/calls/rings/ring.h"

#include <sys/mman.h>
#include <sys/stat.h>

#include "preload/calls/rings/ledger.h"
#include "preload/gate/program_memory.h"
#include "runtime/os/sys.h"

struct ring_table ring_table;

static uint64_t inode_of(int descriptor)
{
    struct stat facts = { 0 };
    sys_call(SYS_fstat, descriptor, &facts);
    return facts.st_mode & S_IFMT & ~(mode_t)S_IFREG ? 0 : facts.st_ino ^ facts.st_dev << 40;
}

static void remove_ring(struct ring *ring)
{
    ledger_forget_ring(ring->id, false);
    *ring = ring_table.items[--ring_table.count];
}

static struct ring *new_ring(void)
{
    enum { FIRST_RINGS = 16 };
    if (ring_table.count == ring_table.room) {
        uint32_t room = ring_table.room ? 2 * ring_table.room : FIRST_RINGS;
        uint64_t bytes = room * sizeof(struct ring);
        long items = ring_table.room
                         ? sys_call(SYS_mremap, ring_table.items, bytes / 2, bytes, MREMAP_MAYMOVE)
                         : sys_mmap(0, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (sys_failed(items))
            gate_give_up("cannot keep track of the program's io_uring", items);
        ring_table.items = (struct ring *)items;
        ring_table.room = room;
    }
    return &ring_table.items[ring_table.count++];
}

/* The last word of each set of offsets is the address of the program's own memory. */
static uint64_t own_memory(const void *offsets, size_t bytes)
{
    uint64_t address;
    __builtin_memcpy(&address, (const char *)offsets + bytes - sizeof address, sizeof address);
    return address;
}

void ring_set_layout(struct ring *ring, const struct io_uring_params *layout)
{
    ring->layout = *layout;
    ring->queues = ring->completions = ring->entries = 0;
    if (!(layout->flags & SETUP_OWN_MEMORY))
        return;
    ring_note_mapping(ring, IORING_OFF_SQ_RING, own_memory(&layout->cq_off, sizeof layout->cq_off));
    ring_note_mapping(ring, IORING_OFF_SQES, own_memory(&layout->sq_off, sizeof layout->sq_off));
}

void ring_add(const struct io_uring_params *layout, uint32_t thread, int result)
{
    bool is_index = layout->flags & SETUP_NO_DESCRIPTOR;
    /* The number is free again, so an older ring that had it and is not mapped has gone. */
    FOR_RINGS (old) {
        bool is_replaced =
            is_index ? old == ring_of_index(thread, (uint32_t)result) : old->descriptor == result;
        if (is_replaced && (!old->queues || old->layout.flags & SETUP_OWN_MEMORY))
            remove_ring(old--);
        else if (is_replaced)
            *(is_index ? &old->registered_thread : (uint32_t *)&old->descriptor) = UINT32_MAX;
    }
    struct ring *ring = new_ring();
    *ring = (struct ring){ .id = ++ring_table.last_id,
                           .inode = is_index ? 0 : inode_of(result),
                           .descriptor = is_index ? -1 : result,
                           .registered_thread = is_index ? thread : 0,
                           .registered_index = (uint32_t)result };
    ring_set_layout(ring, layout);
}

/* Before Linux 5.16 all rings have one inode, and only the number tells them apart. */
struct ring *ring_of_descriptor(int descriptor)
{
    uint64_t inode = inode_of(descriptor);
    struct ring *found = NULL;
    uint32_t matches = 0;
    FOR_RINGS (ring)
        if (inode && ring->inode == inode) {
            if (ring->descriptor == descriptor)
                return ring;
            found = ring;
            matches++;
        }
    return matches == 1 ? found : NULL;
}

struct ring *ring_of_index(uint32_t thread, uint32_t index)
{
    FOR_RINGS (ring)
        if (ring->registered_thread == thread && ring->registered_index == index)
            return ring;
    return NULL;
}

/* The two queues are one piece of memory, whichever offset maps it. */
void ring_note_mapping(struct ring *ring, uint64_t offset, uint64_t address)
{
    if (offset == IORING_OFF_SQES)
        ring->entries = address;
    if (offset == IORING_OFF_CQ_RING || (offset == IORING_OFF_SQ_RING && !ring->completions))
        ring->completions = address;
    if (offset != IORING_OFF_SQ_RING)
        return;
    ring->queues = address;
    uint32_t flags = ring_word(ring, ring->layout.sq_off.flags) | IORING_SQ_NEED_WAKEUP;
    if (ring->layout.flags & IORING_SETUP_SQPOLL)
        program_write(address + ring->layout.sq_off.flags, &flags, sizeof flags);
}

void ring_note_unmapping(uint64_t start, uint64_t bytes)
{
    FOR_RINGS (ring)
        if (ring->queues && ring->queues - start < bytes)
            remove_ring(ring--);
}

uint32_t ring_word(const struct ring *ring, uint32_t offset)
{
    uint32_t word = 0, again = 0;
    /* The copy may go a byte at a time while the kernel writes. */
    while (ring->queues && program_read(&word, ring->queues + offset, sizeof word) &&
           program_read(&again, ring->queues + offset, sizeof again) && word != again) {
    }
    return word;
}

uint64_t ring_entry(const struct ring *ring, uint32_t position)
{
    const struct io_uring_params *layout = &ring->layout;
    uint32_t index = position & (layout->sq_entries - 1);
    if (!(layout->flags & SETUP_NO_ARRAY))
        index = ring_word(ring, layout->sq_off.array + index * (uint32_t)sizeof index);
    uint64_t bytes = sizeof(struct io_uring_sqe) * (layout->flags & SETUP_WIDE_ENTRIES ? 2 : 1);
    return ring->entries && index < layout->sq_entries ? ring->entries + index * bytes : 0;
}

/* A completion stays in the queue after the program has taken it. One that was written over is never seen,
 * and its pins stay until the ring goes. */
void ring_reap(struct ring *ring)
{
    const struct io_uring_params *layout = &ring->layout;
    uint64_t bytes = sizeof(struct io_uring_cqe) * (layout->flags & SETUP_WIDE_COMPLETIONS ? 2 : 1);
    uint32_t tail = ring->queues ? ring_word(ring, layout->cq_off.tail) : ring->reaped;
    if (tail - ring->reaped > layout->cq_entries)
        ring->reaped = tail - layout->cq_entries;
    for (; ring->reaped != tail; ring->reaped++) {
        struct io_uring_cqe done;
        uint64_t at =
            ring->completions + layout->cq_off.cqes + (ring->reaped & (layout->cq_entries - 1)) * bytes;
        if (program_read(&done, at, sizeof done) && !(done.flags & IORING_CQE_F_MORE) &&
            ring_word(ring, layout->cq_off.tail) - ring->reaped <= layout->cq_entries)
            ledger_end((struct operation_key){ ring->id, done.user_data });
    }
}
