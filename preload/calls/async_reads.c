/* A read of io_submit goes on after the call, and the program can learn of its end without making another.
 * So a buffer that must be held (preload/arguments/held_reads.h) stays until it is unmapped. */
#include <limits.h>
#include <linux/aio_abi.h>
#include <sys/uio.h>

#include "preload/arguments/held_reads.h"
#include "preload/calls/calls.h"
#include "preload/calls/memory/locking.h"
#include "preload/gate/program_memory.h"

static void pin(uint64_t start, uint64_t bytes)
{
    if (start < ADDRESS_END)
        locking_pin(start, min_u64(bytes, INT32_MAX), PIN_FOR_KERNEL);
}

static void pin_buffers(const struct iocb *block)
{
    struct iovec part;
    if (block->aio_lio_opcode == IOCB_CMD_PREAD)
        pin(block->aio_buf, block->aio_nbytes);
    else
        for (uint64_t i = 0; i < min_u64(block->aio_nbytes, IOV_MAX) &&
                             program_read(&part, block->aio_buf + i * sizeof part, sizeof part);
             i++)
            pin((uint64_t)part.iov_base, part.iov_len);
}

long call_io_submit(struct gate_thread *thread, const struct system_call *call)
{
    uint64_t address;
    struct iocb block;
    for (uint64_t i = 0; held_reads_are_possible() && (int64_t)i < (int64_t)call->value[1] &&
                         program_read(&address, call->value[2] + i * sizeof address, sizeof address) &&
                         program_read(&block, address, sizeof block);
         i++)
        if ((block.aio_lio_opcode == IOCB_CMD_PREAD || block.aio_lio_opcode == IOCB_CMD_PREADV) &&
            held_reads_needs_later((int)block.aio_fildes))
            pin_buffers(&block);
    return gate_call(thread, call);
}
