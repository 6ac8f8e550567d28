#include "preload/arguments/nested.h"

#include <fcntl.h>
#include <linux/aio_abi.h>
#include <linux/filter.h>
#include <linux/perf_event.h>

#include "runtime/os/sys.h"

/* A pointer and a length, as the sixth argument. */
void nested_load_wait_mask(struct loader *loader, const uint64_t *value)
{
    uint64_t pair[2];
    if (load_copy(loader, pair, value[5], sizeof pair))
        load_range(loader, pair[0], sizeof(uint64_t), USE_CALL_READS);
}

void nested_load_mincore(struct loader *loader, const uint64_t *value)
{
    if (value[1] < ADDRESS_END)
        load_range(loader, value[2], page_ceiling(value[1]) / PAGE_BYTES, USE_CALL_WRITES);
}

/* By the time that io_submit returns, the kernel has either moved the bytes or pinned their pages. */
void nested_load_io_submit(struct loader *loader, const uint64_t *value)
{
    uint64_t address;
    struct iocb block;
    for (uint64_t i = 0; (int64_t)i < (int64_t)value[1]; i++) {
        if (!load_copy(loader, &address, value[2] + i * sizeof address, sizeof address) ||
            !load_copy(loader, &block, address, sizeof block))
            return;
        uint16_t command = block.aio_lio_opcode;
        enum call_use use =
            command == IOCB_CMD_PREAD || command == IOCB_CMD_PREADV ? USE_CALL_WRITES : USE_CALL_READS;
        if (command == IOCB_CMD_PREAD || command == IOCB_CMD_PWRITE)
            load_range(loader, block.aio_buf, min_u64(block.aio_nbytes, INT32_MAX), use);
        if (command == IOCB_CMD_PREADV || command == IOCB_CMD_PWRITEV)
            load_vector(loader, block.aio_buf, block.aio_nbytes, INT32_MAX, use);
    }
}

void nested_load_mq_notify(struct loader *loader, const uint64_t *value)
{
    enum { COOKIE_BYTES = 32 };
    struct sigevent event;
    if (load_copy(loader, &event, value[1], sizeof event) && event.sigev_notify == SIGEV_THREAD)
        load_range(loader, (uint64_t)event.sigev_value.sival_ptr, COOKIE_BYTES, USE_CALL_READS);
}

void nested_load_kexec(struct loader *loader, const uint64_t *value)
{
    enum { MOST_SEGMENTS = 16 };
    struct {
        uint64_t start, bytes, target, target_bytes;
    } segment;
    for (uint64_t i = 0; i < min_u64(value[1], MOST_SEGMENTS); i++)
        if (load_copy(loader, &segment, value[2] + i * sizeof segment, sizeof segment))
            load_range(loader, segment.start, segment.bytes, USE_CALL_READS);
}

/* In either direction, one call moves no more than the pipe can hold. */
void nested_load_vmsplice(struct loader *loader, const uint64_t *value)
{
    long room = sys_call(SYS_fcntl, value[0], F_GETPIPE_SZ);
    bool receives = (sys_call(SYS_fcntl, value[0], F_GETFL) & O_ACCMODE) == O_RDONLY;
    load_vector(loader, value[1], value[2], room < 0 ? 0 : (uint64_t)room + PAGE_BYTES,
                receives ? USE_CALL_WRITES : USE_CALL_READS);
}

/* A struct that says its own size, in the word at that offset. */
static void load_sized(struct loader *loader, uint64_t start, uint64_t offset, uint64_t least_bytes)
{
    uint32_t bytes;
    if (start && load_copy(loader, &bytes, start + offset, sizeof bytes))
        load_range(loader, start, min_u64(max_u64(bytes, least_bytes), PAGE_BYTES), USE_CALL_READS);
}

/* A probe names its function or its file. */
void nested_load_perf_event(struct loader *loader, const uint64_t *value)
{
    struct perf_event_attr event;
    load_sized(loader, value[0], offsetof(struct perf_event_attr, size), PERF_ATTR_SIZE_VER0);
    if (load_copy(loader, &event, value[0], PERF_ATTR_SIZE_VER0) && event.type >= PERF_TYPE_MAX)
        load_text(loader, event.config1, PATH_MAX);
}

void nested_load_sched_attr(struct loader *loader, const uint64_t *value)
{
    enum { FIRST_VERSION_BYTES = 48 };
    load_sized(loader, value[1], 0, FIRST_VERSION_BYTES);
}

static void load_waiters(struct loader *loader, uint64_t waiters, uint64_t count)
{
    enum { MOST_WAITERS = 128 };
    struct {
        uint64_t value, word, flags;
    } waiter;
    for (uint64_t i = 0; i < min_u64(count, MOST_WAITERS); i++)
        if (load_copy(loader, &waiter, waiters + i * sizeof waiter, sizeof waiter))
            load_range(loader, waiter.word, sizeof(uint32_t), USE_CALL_READS);
}

void nested_load_futex_waitv(struct loader *loader, const uint64_t *value)
{
    load_waiters(loader, value[0], (uint32_t)value[1]);
}

void nested_load_futex_requeue(struct loader *loader, const uint64_t *value)
{
    load_waiters(loader, value[0], 2);
}

void nested_load_lsm_attributes(struct loader *loader, const uint64_t *value)
{
    uint32_t bytes;
    if (load_copy(loader, &bytes, value[2], sizeof bytes))
        load_range(loader, value[1], bytes, USE_CALL_WRITES);
}

void nested_load_xattr_value(struct loader *loader, const uint64_t *value)
{
    enum { MOST_BYTES = 64 << 10 };
    struct {
        uint64_t start;
        uint32_t bytes, flags;
    } attribute;
    if (load_copy(loader, &attribute, value[4], sizeof attribute))
        load_range(loader, attribute.start, min_u64(attribute.bytes, MOST_BYTES), USE_CALL_WRITES);
}

void nested_load_filter(struct loader *loader, uint64_t program)
{
    struct sock_fprog filter;
    if (load_copy(loader, &filter, program, sizeof filter))
        load_range(loader, (uint64_t)filter.filter, filter.len * sizeof *filter.filter, USE_CALL_READS);
}
